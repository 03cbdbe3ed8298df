import { buffer } from 'node:stream/consumers';
import { within } from '@rollcall/core/time';
import type { Caller } from '@rollcall/wire/inbound';
import { ReplayableBody } from '@rollcall/wire/messages';
import type { RequestContext } from '../request/context';
import { bodyTooLarge, refusal } from '../request/problem';

export interface UploadLimits {
  /** A body up to this size is kept, so that it can be sent again. */
  replayBytes: number;
  /** How long a sender may keep us waiting. Each kilobyte that it sends earns one second of that back. */
  senderTimeoutMs: number;
  maxBytes: number | undefined;
}

/** A caller's body, for the tries of one request. */
export function uploadFrom(caller: Caller, limits: UploadLimits): ReplayableBody {
  const { readableDidRead, body, headers } = caller.incoming as Caller['incoming'] & { body?: unknown };
  const whole = caller.wholeBody(Math.min(limits.replayBytes, limits.maxBytes ?? Infinity));
  if (whole) return new ReplayableBody(whole);
  if (!readableDidRead) return new ReplayableBody(readWithin(caller, limits), limits.replayBytes);
  // Only raw bytes are still what the caller sent; a parsed or inflated body would have to be made up again.
  if (Buffer.isBuffer(body) && !headers['content-encoding']) return new ReplayableBody(body);
  throw refusal('BODY_ALREADY_READ', 'A body parser has already read the request; mount the gateway before it.');
}

/** Reads the body for a filter, and keeps it for the service. */
export async function readWholeBody(context: RequestContext, limits: UploadLimits): Promise<Buffer> {
  const { caller, forwarded } = context;
  const { maxBytes = Infinity } = limits;
  if (!caller.hasBody || caller.kind === 'websocket') return Buffer.alloc(0);
  if (forwarded && !context.body)
    throw new Error("A filter can first read the request's body only before it is forwarded.");
  if (Number(caller.incoming.headers['content-length']) > maxBytes) throw bodyTooLarge(maxBytes);
  const body = await (context.body ??= buffer(uploadFrom(caller, limits).chunks()));
  if (body.length > maxBytes) throw bodyTooLarge(maxBytes);
  return body;
}

/** The same body again, for the tries. */
export function uploadOfRead(body: Promise<Buffer>, maxBytes = Infinity): ReplayableBody {
  async function* chunks(): AsyncGenerator<Buffer> {
    const bytes = await body;
    if (bytes.length > maxBytes) throw bodyTooLarge(maxBytes);
    yield bytes;
  }
  return new ReplayableBody(chunks(), Infinity);
}

/** Throws a `GatewayError` that says what the caller did wrong. */
async function* readWithin(
  caller: Caller,
  { senderTimeoutMs, maxBytes = Infinity }: UploadLimits,
): AsyncGenerator<Buffer> {
  caller.askForBody();
  const source = caller.incoming.iterator({ destroyOnReturn: false }) as AsyncIterator<Buffer>;
  const next = () =>
    source.next().catch((cause: unknown) => {
      throw refusal('REQUEST_CUT_SHORT', 'The body was cut short.', { cause });
    });
  for (let patienceMs = senderTimeoutMs, size = 0; ;) {
    const startMs = performance.now();
    const step = await (senderTimeoutMs === Infinity ? next() : within(patienceMs, next()));
    if (!step) throw refusal('BODY_TOO_SLOW', 'The body came too slowly.', { headers: { connection: 'close' } });
    if (step.done) return;
    patienceMs = Math.min(senderTimeoutMs, patienceMs - (performance.now() - startMs) + step.value.length);
    size += step.value.length;
    if (size > maxBytes) throw bodyTooLarge(maxBytes);
    yield step.value;
  }
}
