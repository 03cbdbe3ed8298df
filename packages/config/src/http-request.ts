import type { ConnectionOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { Sender, withDeadline } from '@rollcall/core/internal';

const MAX_REPLY_BYTES = 32 * 1024 * 1024;

export interface GetOptions {
  headers: Record<string, string | undefined>;
  timeoutMs: number;
  tls?: ConnectionOptions;
  signal?: AbortSignal;
  logger?: Logger;
}

/** One request on a connection of its own. */
export function httpGet(
  url: string,
  { headers, timeoutMs, tls, signal, logger }: GetOptions,
): Promise<{ status: number; text: string }> {
  const sender = new Sender(tls, logger);
  const get = async (deadline: AbortSignal) => {
    try {
      const own = { url, headers: { accept: 'application/json, text/plain, */*', ...headers }, signal: deadline };
      const { status, bytes } = await sender.fetch(own, MAX_REPLY_BYTES);
      return { status, text: new TextDecoder().decode(bytes) };
    } catch (cause) {
      throw deadline.aborted ? new Error(`no answer in ${timeoutMs} ms`, { cause }) : cause;
    } finally {
      sender.close();
    }
  };
  return withDeadline(timeoutMs, get, { parent: signal });
}
