import { type Instance, type InstanceKey, type Metadata, RollcallError } from '@rollcall/core';
import { SOURCE_KEY } from '@rollcall/core/model';

/** Short enough that a heartbeat's URL, which holds the app and the id percent-encoded, fits any server's limit. */
const MAX_NAME_LENGTH = 512;
const MAX_TEXT_LENGTH = 4_096;
const MAX_METADATA_ENTRIES = 1_000;

export function couldBeRegistered({ app, id }: InstanceKey): boolean {
  return app.length <= MAX_NAME_LENGTH && id.length <= MAX_NAME_LENGTH;
}

/** Every caller downloads every record, so no one record may be huge. */
export function checkRecordLimits(instance: Instance, maxMetadataBytes: number): void {
  for (const [field, value] of Object.entries(instance)) {
    const limit = field === 'id' || field === 'app' ? MAX_NAME_LENGTH : MAX_TEXT_LENGTH;
    if (typeof value === 'string' && value.length > limit) {
      throw refusal(field === 'id' ? 'instanceId' : field, `is longer than ${limit} characters`);
    }
  }
  checkMetadata('metadata', instance.metadata, maxMetadataBytes);
  if (instance.dataCenter.name === 'Amazon') {
    checkMetadata('dataCenterInfo.metadata', instance.dataCenter.metadata, maxMetadataBytes);
  }
}

export function refuseSourceKey(metadata: Metadata): void {
  if (SOURCE_KEY in metadata)
    throw refusal('metadata', `cannot have the key "${SOURCE_KEY}", which only a mirror sets`);
}

function checkMetadata(field: string, metadata: Metadata, maxBytes: number): void {
  const entries = Object.entries(metadata);
  if (entries.length > MAX_METADATA_ENTRIES) throw refusal(field, `has more than ${MAX_METADATA_ENTRIES} entries`);
  let bytes = 0;
  for (const [key, value] of entries) {
    if (key === '' || key === '@class') throw refusal(field, `cannot have the key "${key}"`);
    if (key.length > MAX_NAME_LENGTH) throw refusal(field, `has a key longer than ${MAX_NAME_LENGTH} characters`);
    bytes += Buffer.byteLength(key) + Buffer.byteLength(value);
  }
  if (bytes > maxBytes) throw refusal(field, `is larger than ${maxBytes} bytes`);
}

function refusal(field: string, problem: string): RollcallError {
  return new RollcallError('INVALID_DOCUMENT', `instance.${field} ${problem}.`);
}
