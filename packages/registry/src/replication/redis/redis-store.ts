import { RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import type { RedisClient } from './redis-connection';
import type { Store, StoredRecord, StreamEntry } from './store';

const FORMAT = 1;
const BLOCK_MS = 500;
const PAGE_SIZE = 250;
/** Several seconds of the largest fleet's reports. */
const REPORT_BATCHES = 128;

/** Nothing is written, by any node, once the format key names a version other than ours. */
const APPEND = `
local formatKey, records, gone, changes = unpack(KEYS)
local format, maxEntries, retentionMs, node, message = unpack(ARGV, 1, 5)
local found = redis.call('GET', formatKey)
if found and found ~= format then return redis.error_reply('FORMAT ' .. string.sub(found, 1, 20)) end
if not found then redis.call('SET', formatKey, format) end
local nowMs = redis.call('TIME')[1] * 1000
for i = 6, #ARGV, 3 do
  local field, text, goneMs = unpack(ARGV, i, i + 2)
  redis.call('HSET', records, field, text)
  if goneMs == '' then redis.call('ZREM', gone, field) else redis.call('ZADD', gone, nowMs - goneMs, field) end
end
for _, field in ipairs(redis.call('ZRANGEBYSCORE', gone, '-inf', nowMs - retentionMs, 'LIMIT', 0, 500)) do
  redis.call('HDEL', records, field)
  redis.call('ZREM', gone, field)
end
local last = redis.call('XREVRANGE', changes, '+', '-', 'COUNT', 1)[1]
return redis.call('XADD', changes, 'MAXLEN', maxEntries, '*', 'previous', last and last[1] or '', 'node', node, 'message', message)`;

const STORE_ORDERS = `
for i = 1, #ARGV, 2 do
  local field, text = unpack(ARGV, i, i + 1)
  local isLate, held = false, redis.call('HGET', KEYS[1], field)
  pcall(function() isLate = cjson.decode(held).stamp > cjson.decode(text).stamp end)
  if not isLate then redis.call('HSET', KEYS[1], field, text) end
end`;

type Script = (...keysAndArguments: (string | number)[]) => Promise<string>;
type Writer = RedisClient & { appendChange: Script; storeOrders: Script };

export interface StoreOptions {
  namespace: string;
  streamLength: number;
  retentionMs: number;
}

/** The keys in Redis. They share one hash tag, so that a cluster keeps them together and one script can write them. */
export class RedisStore implements Store {
  readonly #writer: Writer;
  readonly #reader: RedisClient;
  readonly #options: StoreOptions;
  readonly #keys: Record<'format' | 'records' | 'gone' | 'changes' | 'orders' | 'reports', string>;
  #lastReportId: string | undefined;

  /** `reader` blocks, so it is a connection of its own. */
  constructor(writer: RedisClient, reader: RedisClient, options: StoreOptions) {
    // Sent whole once for each connection, and then by its digest.
    writer.defineCommand('appendChange', { numberOfKeys: 4, lua: APPEND });
    writer.defineCommand('storeOrders', { numberOfKeys: 1, lua: STORE_ORDERS });
    this.#writer = writer as Writer;
    this.#reader = reader;
    this.#options = options;
    const prefix = `rollcall:v${FORMAT}:{${options.namespace}}`;
    this.#keys = {
      // Outside the versioned prefix, so that every version looks in the same place.
      format: `rollcall:{${options.namespace}}:format`,
      records: `${prefix}:records`,
      gone: `${prefix}:gone`,
      changes: `${prefix}:changes`,
      orders: `${prefix}:orders`,
      reports: `${prefix}:reports`,
    };
  }

  async append(writer: string, message: string, stored: readonly StoredRecord[]): Promise<string> {
    const { format, records, gone, changes } = this.#keys;
    const { streamLength, retentionMs } = this.#options;
    const fields = stored.flatMap(({ app, id, text, goneMs }) => [JSON.stringify([app, id]), text, goneMs ?? '']);
    const args = [format, records, gone, changes, FORMAT, streamLength, retentionMs, writer, message, ...fields];
    try {
      return await this.#writer.appendChange(...args);
    } catch (error) {
      const found = /^(?:ERR )?FORMAT (\S*)/.exec(messageOf(error))?.[1];
      if (found === undefined) throw error;
      throw new RollcallError(
        'NEWER_FORMAT',
        `Redis holds a registry in format ${found}, and this release reads format ${FORMAT}, so it is left untouched; upgrade Rollcall, or use another database or namespace.`,
      );
    }
  }

  async *records(): AsyncIterable<string[]> {
    let cursor = '0';
    do {
      const [next, pairs] = await this.#writer.hscan(this.#keys.records, cursor, 'COUNT', PAGE_SIZE);
      cursor = next;
      yield pairs.filter((_text, index) => index % 2 === 1);
    } while (cursor !== '0');
  }

  countRecords(): Promise<number> {
    return this.#writer.hlen(this.#keys.records);
  }

  async evictionPolicy(): Promise<string | undefined> {
    const info = await this.#writer.info('memory').catch(() => '');
    return /^maxmemory_policy:([\w-]+)/m.exec(info)?.[1];
  }

  async entriesAfter(id: string): Promise<StreamEntry[] | undefined> {
    const { changes } = this.#keys;
    const reply = await this.#reader.xread('COUNT', 50, 'BLOCK', BLOCK_MS, 'STREAMS', changes, id);
    const entries = reply?.[0]?.[1] ?? [];
    // A Redis that was emptied, or a replica that took over, may never send an entry to show the break.
    if (entries.length === 0) return (await this.#reader.xrange(changes, id, id)).length > 0 ? [] : undefined;
    return entries.map(([entryId, [, previousId = '', , writer = '', , message = '']]) => ({
      id: entryId,
      previousId,
      writer,
      message,
    }));
  }

  orders(): Promise<Record<string, string>> {
    return this.#writer.hgetall(this.#keys.orders);
  }

  async storeOrders(texts: Readonly<Record<string, string>>): Promise<void> {
    await this.#writer.storeOrders(this.#keys.orders, ...Object.entries(texts).flat());
  }

  async removeOrders(keys: readonly string[]): Promise<void> {
    await this.#writer.hdel(this.#keys.orders, ...keys);
  }

  async shareReports(batch: string): Promise<void> {
    await this.#writer.xadd(this.#keys.reports, 'MAXLEN', REPORT_BATCHES, '*', 'batch', batch);
  }

  async newReports(): Promise<string[]> {
    const { reports } = this.#keys;
    // What was there before is of unknown age.
    this.#lastReportId ??= (await this.#writer.xrevrange(reports, '+', '-', 'COUNT', 1))[0]?.[0] ?? '0';
    const reply = await this.#writer.xread('COUNT', 4, 'STREAMS', reports, this.#lastReportId);
    const entries = reply?.[0]?.[1] ?? [];
    this.#lastReportId = entries.at(-1)?.[0] ?? this.#lastReportId;
    return entries.map(([, [, batch = '']]) => batch);
  }

  close(): void {
    this.#writer.disconnect();
    this.#reader.disconnect();
  }
}
