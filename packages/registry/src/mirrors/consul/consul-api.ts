import { RollcallError } from '@rollcall/core';
import { type Endpoint, parseEndpoint } from '@rollcall/core/addresses';
import { orUndefined } from '@rollcall/core/errors';
import { withTimeout } from '@rollcall/core/time';
import { Sender, type WholeReply } from '@rollcall/wire/control';
import pLimit from 'p-limit';
import { MAX_REPLY_BYTES, Refused, TIMEOUT_MS } from '../source-request';
import type { ConsulOptions } from './options';

/** A change of rights wakes no query, so it shows after this time. Consul adds up to a sixteenth. */
const WAIT_MS = 20_000;
/** With the watches, this stays within the connections that Consul allows one client. */
const MAX_PLAIN_QUERIES = 16;

export interface Answer {
  readonly body: unknown;
  /** For the next blocking query. */
  readonly index: bigint;
  /** Consul 1.11 and later say so if the token's rights have left something out. */
  readonly isFiltered: boolean;
}

export class ConsulApi {
  readonly #endpoint: Endpoint;
  readonly #options: ConsulOptions;
  readonly #sender: Sender;
  readonly #inTurn = pLimit(MAX_PLAIN_QUERIES);

  constructor(options: ConsulOptions) {
    const endpoint = orUndefined(() => parseEndpoint(options.url));
    if (!endpoint)
      throw new RollcallError('INVALID_OPTION', "Consul's URL is not valid; write it like http://localhost:8500.");
    this.#endpoint = endpoint;
    this.#options = options;
    this.#sender = new Sender({ tls: { ca: options.ca } });
  }

  get address(): string {
    return this.#endpoint.baseUrl;
  }

  /** With an index above 0, Consul holds the answer until there may be a change after it. */
  async query(path: string, after: bigint, signal: AbortSignal): Promise<Answer> {
    const { status, headers, bytes } = await this.#get(path, after, signal);
    if (status !== 200) throw new Refused(status, bytes.toString(), headers);
    const stated = String(headers['x-consul-index']);
    const body = orUndefined((): unknown => JSON.parse(bytes.toString()));
    if (!/^\d+$/.test(stated) || body === undefined) throw new Error("Its answer is not one of Consul's.");
    // An index that has gone back, as after a restore, starts afresh. One of 0 would never block.
    const index = BigInt(stated) < after ? 0n : BigInt(stated) || 1n;
    return { body, index, isFiltered: headers['x-consul-results-filtered-by-acls'] === 'true' };
  }

  /** Lists leave out what a token may not read. This route refuses it, on every version. */
  async mayRead(service: string, signal: AbortSignal): Promise<boolean> {
    const { status, headers, bytes } = await this.#get(
      `config/service-defaults/${encodeURIComponent(service)}`,
      0n,
      signal,
    );
    if (![200, 403, 404].includes(status)) throw new Refused(status, bytes.toString(), headers);
    return status !== 403;
  }

  close(): void {
    this.#sender.close();
  }

  #get(path: string, after: bigint, parent: AbortSignal): Promise<WholeReply> {
    const { token, datacenter } = this.#options;
    const url = new URL(`${this.address}/v1/${path}`);
    const blocking = after > 0n && { index: String(after), wait: `${WAIT_MS}ms` };
    url.search = new URLSearchParams({ ...(datacenter && { dc: datacenter }), ...blocking }).toString();
    const headers = { 'x-consul-token': token, authorization: this.#endpoint.authorization };
    const ms = TIMEOUT_MS + (after > 0n ? WAIT_MS : 0);
    const send = () =>
      withTimeout({ ms, message: 'It gave no answer in time.', parent }, (signal) =>
        this.#sender.fetch({ url: url.href, headers, signal }, MAX_REPLY_BYTES),
      );
    return after > 0n ? send() : this.#inTurn(send);
  }
}
