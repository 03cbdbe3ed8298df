import type { Instance, Status } from '@rollcall/core';
import { Fields, parseDocument, readInstance, wireInstance } from '@rollcall/core/codec';
import { codeOf } from '@rollcall/core/errors';
import { isStatus } from '@rollcall/core/model';
import type { Registry } from '../../leases/registry';

export const BATCH_PATH = 'peerreplication/batch';

const ACTIONS = ['Register', 'Heartbeat', 'Cancel', 'StatusUpdate', 'DeleteStatusOverride'] as const;

export interface BatchItem {
  readonly action: (typeof ACTIONS)[number];
  readonly app: string;
  readonly id: string;
  /** The record as it stands; absent for a cancellation. */
  readonly instance?: Instance;
  /** In place of the record's own. */
  readonly status?: Status;
}

export interface ItemResult {
  readonly statusCode: number;
  /** With 409: the newer record. */
  readonly instance?: Instance;
}

/** A Java node refuses a whole batch for one key that it does not know. */
export function encodeBatch(items: readonly BatchItem[]): string {
  const replicationList = items.map(({ action, app, id, instance, status }) => ({
    appName: app,
    id,
    lastDirtyTimestamp: instance?.dirtyAtMs,
    overriddenStatus:
      action === 'Heartbeat' && instance?.overriddenStatus !== 'UNKNOWN' ? instance?.overriddenStatus : undefined,
    status: status ?? instance?.status,
    instanceInfo: action === 'Register' && instance ? wireInstance(instance, 'json') : undefined,
    action,
  }));
  return JSON.stringify({ replicationList });
}

export function decodeResults(text: string): ItemResult[] {
  const document = parseDocument(text, 'json');
  if (!Array.isArray(document.raw('responseList'))) throw document.refuse('responseList', 'is missing');
  return document.list('responseList').map((item) => {
    const fields = new Fields(item, 'responseList');
    const entity = fields.object('responseEntity');
    return { statusCode: fields.integer('statusCode', 0, 999) ?? 0, instance: entity && readInstance(entity, 'json') };
  });
}

/** The receiving side. The sender matches results by position, so each item has one. */
export function answerBatch(text: string, registry: Registry): string {
  const document = parseDocument(text, 'json');
  if (!Array.isArray(document.raw('replicationList'))) throw document.refuse('replicationList', 'must be a list');
  const responseList = document.list('replicationList').map((item) => {
    try {
      const { statusCode, instance } = applyItem(new Fields(item, 'replicationList'), registry);
      return { statusCode, responseEntity: instance && wireInstance(instance, 'json') };
    } catch (error) {
      registry.internals.skipped(error);
      return { statusCode: codeOf(error) === 'INVALID_DOCUMENT' ? 400 : 500 };
    }
  });
  return JSON.stringify({ responseList });
}

function applyItem(item: Fields, registry: Registry): ItemResult {
  const app = item.requiredText('appName');
  const id = item.requiredText('id');
  const dirtyAtMs = item.timestamp('lastDirtyTimestamp');
  const write = { fromPeer: true, mayBeLate: true, dirtyAtMs };
  const found = (isFound: boolean): ItemResult => ({ statusCode: isFound ? 200 : 404 });

  switch (item.text('action')) {
    case 'Register': {
      const instance = readInstance(item.requiredObject('instanceInfo'), 'json');
      if (instance.app !== app.toUpperCase()) throw item.refuse('appName', 'differs from instanceInfo.app');
      registry.register(instance, write);
      return found(true);
    }
    case 'Heartbeat': {
      const result = registry.renew(app, id, {
        ...write,
        overriddenStatus: statusOf(item, 'overriddenStatus', 'UNKNOWN'),
      });
      if (result === 'sender-behind')
        return { statusCode: 409, instance: registry.internals.replica.plainRecordOf({ app, id }) };
      return found(result === 'renewed');
    }
    case 'Cancel':
      return found(registry.cancel(app, id, write));
    case 'StatusUpdate':
      return found(registry.overrideStatus(app, id, statusOf(item, 'status'), write));
    case 'DeleteStatusOverride':
      return found(registry.removeOverride(app, id, statusOf(item, 'status', 'UNKNOWN'), write));
    default:
      throw item.refuse('action', `must be one of ${ACTIONS.join(', ')}`);
  }
}

function statusOf(item: Fields, name: string, fallback?: Status): Status {
  const status = item.text(name) ?? fallback;
  if (!isStatus(status)) throw item.refuse(name, 'is not a status');
  return status;
}
