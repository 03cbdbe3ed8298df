import type { Applications, Instance, InstanceKey } from '../model/instance';
import { type OnUnreadable, parseDocument, readApplications } from './decode';
import { Fields } from './fields';
import { wireInstance } from './wire-instance';

/** A change to the registry. The instance's `action` says whether to keep or drop it; `type` says why. */
export interface Change {
  readonly type: 'registered' | 'statusChanged' | 'cancelled' | 'evicted';
  readonly instance: Instance;
  /** Only the weight that a split gives it has changed. This is not sent to watchers. */
  readonly isReweighed?: true;
}

/** The data of a watch stream's `change` event, which also reads as an `instance` document. */
export function encodeChange({ type, instance }: Change): string {
  return JSON.stringify({ type, instance: wireInstance(instance, 'json') });
}

/** What lets a reader tell an instance that has left from one that a restarted registry has yet to hear from. */
export interface SnapshotContext {
  /** How long the registry has been running. */
  readonly uptimeMs: number;
  /** The instances that were cancelled or evicted recently. */
  readonly removed: readonly InstanceKey[];
}

export type Snapshot = Applications & SnapshotContext;

/** The data of a `snapshot` event: the pieces of a JSON `applications` document, with the context beside its root. */
export function assembleSnapshot<Piece>(
  { uptimeMs, removed }: SnapshotContext,
  document: readonly (string | Piece)[],
): (string | Piece)[] {
  const [head, ...rest] = document;
  const context = JSON.stringify({
    uptimeMs: Math.floor(uptimeMs),
    removed: removed.map(({ app, id }) => ({ app, id })),
  });
  return [`${context.slice(0, -1)},${(head as string).slice(1)}`, ...rest];
}

export function decodeSnapshot(data: string, onUnreadable?: OnUnreadable): Snapshot {
  const fields = parseDocument(data, 'json');
  return {
    ...readApplications(fields.requiredObject('applications'), 'json', onUnreadable),
    uptimeMs: fields.integer('uptimeMs', 0, Number.MAX_SAFE_INTEGER) ?? 0,
    removed: fields
      .list('removed')
      .map((item) => new Fields(item, 'removed'))
      .map((entry) => ({ app: entry.requiredText('app'), id: entry.requiredText('id') })),
  };
}
