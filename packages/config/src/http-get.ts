import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, withDeadline } from '@rollcall/core/internal';

const MAX_REPLY_BYTES = 32 * 1024 * 1024;

export interface GetOptions {
  headers: Record<string, string | undefined>;
  timeoutMs: number;
  tls?: ConnectionOptions;
  signal?: AbortSignal;
}

/** One request on a connection of its own. It follows no redirect, which could take a token elsewhere. */
export async function httpGet(
  url: string,
  { headers, timeoutMs, tls, signal }: GetOptions,
): Promise<{ status: number; text: string }> {
  // Loaded late, as most servers never call a config server or Vault.
  const { default: axios } = await import('axios');
  return withDeadline(
    timeoutMs,
    async (deadline) => {
      try {
        const { status, data } = await axios.get<string>(url, {
          headers,
          signal: deadline,
          httpAgent: new HttpAgent(),
          httpsAgent: new HttpsAgent({ ...tls }),
          proxy: false,
          maxRedirects: 0,
          maxContentLength: MAX_REPLY_BYTES,
          validateStatus: null,
          responseType: 'text',
          transformResponse: [],
        });
        return { status, text: data };
      } catch (error) {
        // eslint-disable-next-line preserve-caught-error -- an axios error holds the request's credentials
        throw new Error(deadline.aborted ? `no answer in ${timeoutMs} ms` : messageOf(error));
      }
    },
    { parent: signal },
  );
}
