import type { Applications, Instance } from '../instance';
import { type OnUnreadable, parseDocument, readApplications } from './decode';
import { wireInstance } from './wire-instance';

/** A change to the registry. The instance's `action` says whether to keep or drop it; `type` says why. */
export interface Change {
  readonly type: 'registered' | 'statusChanged' | 'cancelled' | 'evicted';
  readonly instance: Instance;
}

/** The data of a watch stream's `change` event, which also reads as an `instance` document. */
export function encodeChange({ type, instance }: Change): string {
  return JSON.stringify({ type, instance: wireInstance(instance, 'json') });
}

export interface Snapshot extends Applications {
  /** How long the registry has been running. A young one may not have heard from everyone yet. */
  readonly uptimeMs: number;
}

/** The data of a `snapshot` event: the pieces of a JSON `applications` document, with the uptime as a second root key. */
export function assembleSnapshot<Piece>(uptimeMs: number, document: readonly (string | Piece)[]): (string | Piece)[] {
  const [head, ...rest] = document;
  return [`{"uptimeMs":${Math.floor(uptimeMs)},${(head as string).slice(1)}`, ...rest];
}

export function decodeSnapshot(data: string, onUnreadable?: OnUnreadable): Snapshot {
  const fields = parseDocument(data, 'json');
  return {
    ...readApplications(fields.requiredObject('applications'), 'json', onUnreadable),
    uptimeMs: fields.integer('uptimeMs', 0, Number.MAX_SAFE_INTEGER) ?? 0,
  };
}
