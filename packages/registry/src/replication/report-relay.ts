import { Fields, parseDocument } from '@rollcall/core/codec';
import { messageOf } from '@rollcall/core/errors';
import { pause } from '@rollcall/core/time';
import { MAX_REPORT_BYTES } from '@rollcall/core/traffic';
import type { Internals } from '../leases/internals';
import type { SharedReport } from '../leases/report-board';
import { readKey } from './copy-codec';

// Each node passes on the reports that came to it, so that any node can show the whole fleet. They travel apart from
// the leases and are never queued or sent again, as the next is on its way.

export const RELAY_MS = 1_000;
/** A few milliseconds of work for the node that reads it. */
const BATCH_LENGTH = 64 * 1024;
/** A batch has at least one report, whose quotes are escaped in it. */
export const MAX_BATCH_BYTES = 4 * MAX_REPORT_BYTES;

/** Runs until the signal fires. An empty batch says that this node is there, and its silent instances really are silent. */
export async function relayReports(
  { reports, options, logger }: Internals,
  send: (batch: string) => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  const news = reports.follow();
  while (await pause(RELAY_MS, signal, { keepAlive: false })) {
    const shared = news();
    try {
      for (const batch of shared ? batchesOf(shared) : [])
        await send(JSON.stringify({ node: options.nodeId, reports: batch }));
    } catch (error) {
      // The link's health tells of a node that is away, and that node says which reports it lacks.
      logger.debug({ reason: messageOf(error) }, 'Reports were not passed on');
    }
  }
}

/** Throws `INVALID_DOCUMENT` if it is no batch. */
export function takeReports(text: string, internals: Internals): void {
  const fields = parseDocument(text, 'json');
  const nodeId = fields.text('node');
  if (nodeId === undefined || nodeId.length > 64) throw fields.refuse('node', 'must be the id of a node');
  if (nodeId === internals.options.nodeId) return;
  const take = internals.reports.relayedBy(nodeId);
  for (const [index, item] of fields.list('reports').entries()) {
    internals.unlessSkipped(() => {
      const shared = new Fields(item, `reports[${index}]`);
      const { app, id } = readKey(shared);
      const ageMs = shared.integer('ageMs', 0, Number.MAX_SAFE_INTEGER) ?? 0;
      if (internals.replica.leaseOf({ app, id })) take({ app, id, ageMs, text: shared.text('text') ?? '' });
    });
  }
}

function* batchesOf(shared: readonly SharedReport[]): Generator<SharedReport[]> {
  let batch: SharedReport[] = [];
  let length = 0;
  for (const each of shared) {
    if (length >= BATCH_LENGTH) {
      yield batch;
      [batch, length] = [[], 0];
    }
    batch.push(each);
    length += each.text.length + each.id.length;
  }
  yield batch;
}
