import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Registry } from '../leases/registry';
import { answerBatch } from '../replication/peers/eureka-batch';
import { answerMessage } from '../replication/peers/rollcall-dialect';
import { sendDocument } from '../http/exchange';
import { Refusal } from '../http/refusal';
import { readDocument } from '../http/request-body';
import { requireSender } from '../http/sender';

/** A full batch of records at their default limits. */
const MAX_BATCH_BYTES = 64 * 1024 * 1024;

export function peerRoutes(registry: Registry) {
  return {
    batch: async (request: IncomingMessage, response: ServerResponse) => {
      const text = await readJson(request);
      await requireSender(request, registry.internals.awake);
      sendDocument(response, 'json', answerBatch(text, registry));
    },
    // Our own messages carry their stamps, so it does not matter how late they come.
    message: async (request: IncomingMessage, response: ServerResponse) => {
      sendDocument(response, 'json', answerMessage(await readJson(request), registry.internals));
    },
  };
}

async function readJson(request: IncomingMessage): Promise<string> {
  const { text, format } = await readDocument(request, MAX_BATCH_BYTES);
  if (format !== 'json') throw new Refusal(415, 'Peers send application/json.');
  return text;
}
