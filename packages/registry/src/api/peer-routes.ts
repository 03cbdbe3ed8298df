import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Registry } from '../leases/registry';
import { answerBatch } from '../replication/peers/eureka-batch';
import { answerMessage } from '../replication/peers/rollcall-dialect';
import { sendDocument } from '../http/exchange';
import { Refusal } from '../http/refusal';
import { readDocument } from '../http/request-body';

/** A full batch of records at their default limits. */
const MAX_BATCH_BYTES = 64 * 1024 * 1024;

export function peerRoutes(registry: Registry) {
  const answering =
    (answer: (text: string) => string) => async (request: IncomingMessage, response: ServerResponse) => {
      const { text, format } = await readDocument(request, MAX_BATCH_BYTES);
      if (format !== 'json') throw new Refusal(415, 'Peers send application/json.');
      sendDocument(response, 'json', answer(text));
    };
  return {
    batch: answering((text) => answerBatch(text, registry)),
    message: answering((text) => answerMessage(text, registry.internals)),
  };
}
