import type { Instance, InstanceKey } from '@rollcall/core';
import { type Fields, readInstance, wireInstance } from '@rollcall/core/codec';
import { isStatus } from '@rollcall/core/model';
import type { Override, RecordState } from '../leases/record/record-state';
import { isStamp, type Stamp } from '../leases/record/stamp';
import { couldBeRegistered } from '../leases/record-limits';
import type { Beat, Copy } from '../leases/replica';

// Redis and the state file store this form, so a change that older releases would misread needs new format versions.

const MAX = Number.MAX_SAFE_INTEGER;

export function wireCopy({ app, id, state, quietMs, heldMs, goneMs }: Copy): object {
  const { instance, rank, registeredAt, editedAt, edits, cancelledAt, override } = state;
  const record = {
    instance: instance && wireInstance(instance, 'json'),
    intervalIsImplicit: instance?.lease.intervalIsImplicit,
    editedKeys: instance && edits && Object.keys(edits),
  };
  return { app, id, rank, registeredAt, editedAt, cancelledAt, override, ...record, quietMs, heldMs, goneMs };
}

export function readCopy(fields: Fields): Copy {
  const key = readKey(fields);
  return {
    ...key,
    state: readState(fields, key),
    quietMs: fields.integer('quietMs', 0, MAX),
    heldMs: fields.integer('heldMs', 0, MAX),
    goneMs: fields.integer('goneMs', 0, MAX),
  };
}

export function readBeat(fields: Fields): Beat {
  const fingerprint = fields.integer('fingerprint', 0, MAX) ?? 0;
  return { ...readKey(fields), fingerprint, quietMs: fields.integer('quietMs', 0, MAX) };
}

export function readKey(fields: Fields): InstanceKey {
  const key = { app: fields.requiredText('app').toUpperCase(), id: fields.requiredText('id') };
  if (!couldBeRegistered(key)) throw fields.refuse('id', 'or its app is too long');
  return key;
}

function readState(fields: Fields, key: InstanceKey): RecordState {
  const registeredAt = readStamp(fields, 'registeredAt');
  const cancelledAt = readStamp(fields, 'cancelledAt');
  const override = fields.object('override');
  const instance = registeredAt > cancelledAt ? readRecord(fields) : undefined;
  if (
    instance &&
    (instance.app !== key.app || (instance.id !== key.id && fields.object('instance')?.text('instanceId')))
  ) {
    throw fields.refuse('instance', 'is not the one that app and id name');
  }
  return {
    // A record with no id of its own can have been given another in XML than it would get in JSON.
    instance: instance && instance.id !== key.id ? { ...instance, id: key.id, idIsImplicit: true } : instance,
    rank: fields.integer('rank', 0, MAX) ?? 0,
    registeredAt,
    editedAt: readStamp(fields, 'editedAt'),
    edits: instance && readEdits(fields, instance),
    override: override && readOverride(override),
    cancelledAt,
  };
}

/** Eureka's JSON always shows an interval, whether or not the instance stated one. */
function readRecord(fields: Fields): Instance {
  const instance = readInstance(fields.requiredObject('instance'), 'json');
  if (!fields.boolean('intervalIsImplicit')) return instance;
  return { ...instance, lease: { ...instance.lease, intervalIsImplicit: true } };
}

function readEdits(fields: Fields, { metadata }: Instance): RecordState['edits'] {
  const keys = new Set(fields.list('editedKeys'));
  return keys.size > 0 ? Object.fromEntries(Object.entries(metadata).filter(([key]) => keys.has(key))) : undefined;
}

function readOverride(fields: Fields): Override {
  const status = fields.text('status');
  if (!isStatus(status)) throw fields.refuse('status', 'is not a status');
  return {
    stamp: readStamp(fields, 'stamp'),
    status,
    isImposed: fields.boolean('isImposed') ?? false,
    dirtyAtMs: fields.integer('dirtyAtMs', -MAX, MAX) ?? 0,
    upSinceMs: fields.integer('upSinceMs', -MAX, MAX) ?? 0,
  };
}

function readStamp(fields: Fields, name: string): Stamp {
  const text = fields.text(name) ?? '';
  if (!isStamp(text)) throw fields.refuse(name, 'is not a stamp');
  return text;
}
