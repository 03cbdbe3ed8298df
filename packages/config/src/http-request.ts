import type { IncomingHttpHeaders } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { type Logger, RollcallError } from '@rollcall/core';
import { withDeadline } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';

const MAX_REPLY_BYTES = 32 * 1024 * 1024;

interface RequestOptions {
  /** Default: GET. */
  method?: string;
  body?: string;
  headers: Record<string, string | undefined>;
  timeoutMs: number;
  tls?: ConnectionOptions;
  signal?: AbortSignal;
  logger?: Logger;
}

/** One request on a connection of its own. */
export function httpRequest(
  url: string,
  { timeoutMs, tls, signal, logger, ...request }: RequestOptions,
): Promise<{ status: number; headers: IncomingHttpHeaders; text: string }> {
  const sender = new Sender({ tls, logger, keepsConnections: false });
  const send = async (deadline: AbortSignal) => {
    try {
      const accept = 'application/json, text/plain, */*';
      const own = { ...request, url, headers: { accept, ...request.headers }, signal: deadline };
      const { status, headers, bytes } = await sender.fetch(own, MAX_REPLY_BYTES);
      return { status, headers, text: new TextDecoder().decode(bytes) };
    } catch (cause) {
      throw deadline.aborted ? new RollcallError('TIMEOUT', `no answer in ${timeoutMs} ms`, { cause }) : cause;
    }
  };
  return withDeadline(timeoutMs, send, { parent: signal });
}
