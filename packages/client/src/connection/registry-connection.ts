import type { Readable } from 'node:stream';
import { RollcallError } from '@rollcall/core';
import { basicAuthorization, bearerAuthorization, type Endpoint, parseEndpoints } from '@rollcall/core/addresses';
import { MAX_DOCUMENT_BYTES } from '@rollcall/core/codec';
import { messageOf, quote } from '@rollcall/core/errors';
import { withTimeout } from '@rollcall/core/time';
import { REPORTS_HEADER } from '@rollcall/core/traffic';
import { Sender, type WholeReply } from '@rollcall/wire/control';
import type { ResolvedOptions } from '../options';
import { DnsEndpoints } from './dns-endpoints';
import { EndpointPool } from './endpoint-pool';

export interface EurekaRequest<Result> {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** After `/eureka/` or, if it starts with a slash, after the registry's root. */
  path: string;
  body?: string;
  headers?: Record<string, string>;
  /** Statuses besides 2xx that are an answer, and no reason to try another registry. */
  tolerate?: readonly number[];
  /** A throw here, as at an unreadable document, also moves on to another registry. */
  read: (status: number, body: string, headers: Readonly<Record<string, unknown>>) => Result;
  timeoutMs: number;
  signal: AbortSignal | undefined;
}

export interface WatchStream {
  stream: Readable;
  keepAliveMs: number;
  endpoint: Endpoint;
}

const REPORT_INTERVAL_MS = { least: 100, most: 300_000 };

class Refused extends Error {}

/** The registries as one: each request goes to the best of them that answers. */
export class RegistryConnection {
  readonly pool: EndpointPool;
  readonly #sender: Sender;
  readonly #authorization: string | undefined;
  readonly #dns: DnsEndpoints | undefined;
  /** The registry that answered last, if it takes reports. A Java Eureka never says that it does. */
  #reportsTo: { endpoint: Endpoint; intervalMs: number } | undefined;

  constructor(options: ResolvedOptions) {
    this.pool = new EndpointPool(options);
    const { tls, token, credentials } = options;
    this.#sender = new Sender({ tls, logger: options.logger });
    this.#authorization =
      token === undefined
        ? credentials && basicAuthorization(credentials.user, credentials.password)
        : bearerAuthorization(token);
    this.#dns = options.registryDns && new DnsEndpoints(options.registryDns, options.clock);
    if (!this.#dns) this.pool.setEndpoints(parseEndpoints(options.registry));
  }

  /** Undefined while there is no registry to report to. */
  get reportIntervalMs(): number | undefined {
    return this.#reportsTo?.intervalMs;
  }

  async candidates(): Promise<Endpoint[]> {
    if (this.#dns) this.pool.setEndpoints(await this.#dns.current());
    return this.pool.candidates();
  }

  /** Rejects with `REGISTRY_UNREACHABLE`, or with `REGISTRY_REFUSED` if a registry answered 4xx. */
  request<Result>(request: EurekaRequest<Result>): Promise<Result> {
    const { method, path, body, tolerate, read, timeoutMs, signal } = request;
    return this.#failOver(timeoutMs, signal, async (endpoint, trySignal) => {
      const url = path.startsWith('/') ? endpoint.rootUrl + path : `${endpoint.eurekaUrl}/${path}`;
      const own = { method, url, body, headers: this.#headersFor(endpoint, request.headers), signal: trySignal };
      const reply = await this.#sender.fetch(own, MAX_DOCUMENT_BYTES);
      const { status, headers } = reply;
      if (status >= 300 && !tolerate?.includes(status))
        throw new (status >= 400 && status < 500 ? Refused : Error)(answerOf(reply));
      this.#noteAnswer(endpoint, reply);
      return read(status, textOf(reply), headers);
    });
  }

  /** One try, whose failure counts against no registry. Resolves to the reason if the report is refused. */
  async report(path: string, body: string, timeoutMs: number, parent: AbortSignal): Promise<string | undefined> {
    const { endpoint } = this.#reportsTo ?? {};
    if (!endpoint) return undefined;
    const request = { method: 'PUT', url: endpoint.rootUrl + path, body, headers: this.#headersFor(endpoint) };
    const reply = await withTimeout({ ms: timeoutMs, message: `no answer in ${timeoutMs} ms`, parent }, (signal) =>
      this.#sender.fetch({ ...request, signal }, MAX_DOCUMENT_BYTES),
    );
    if (this.#reportsTo?.endpoint === endpoint) this.#noteAnswer(endpoint, reply);
    return reply.status < 300 ? undefined : `${endpoint.rootUrl} ${answerOf(reply)}.`;
  }

  /** Any HTTP answer counts: a Java Eureka has no such route, and is healthy all the same. */
  openWatch(
    query: string,
    lastEventId: string | undefined,
    timeoutMs: number,
    signal: AbortSignal,
  ): Promise<WatchStream | { status: number }> {
    return this.#failOver(timeoutMs, signal, async (endpoint, trySignal) => {
      const data = await this.#sender.open({
        url: `${endpoint.rootUrl}/api/v1/watch${query}`,
        headers: this.#headersFor(endpoint, {
          accept: 'text/event-stream, */*',
          'accept-encoding': 'identity',
          'last-event-id': lastEventId,
        }),
        signal: trySignal,
      });
      const { statusCode: status = 0, headers } = data;
      if (status === 200 && String(headers['content-type']).startsWith('text/event-stream')) {
        return { stream: data, endpoint, keepAliveMs: Number(headers['x-rollcall-keep-alive-ms']) || 15_000 };
      }
      data.on('error', () => undefined).destroy();
      return { status };
    });
  }

  close(): void {
    this.#sender.close();
    this.#dns?.close();
  }

  #noteAnswer(endpoint: Endpoint, { headers }: WholeReply): void {
    const { least, most } = REPORT_INTERVAL_MS;
    const askedMs = Number(headers[REPORTS_HEADER]);
    this.#reportsTo = askedMs > 0 ? { endpoint, intervalMs: Math.min(most, Math.max(least, askedMs)) } : undefined;
  }

  #headersFor({ authorization = this.#authorization }: Endpoint, more?: Record<string, string | undefined>) {
    return { accept: 'application/json', 'content-type': 'application/json', authorization, ...more };
  }

  async #failOver<Result>(
    timeoutMs: number,
    signal: AbortSignal | undefined,
    tryAt: (endpoint: Endpoint, signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const timeout = { ms: timeoutMs, message: `no answer in ${timeoutMs} ms`, parent: signal };
    const failures: string[] = [];
    let wasRefused = false;
    for (const endpoint of await this.candidates()) {
      signal?.throwIfAborted();
      try {
        const result = await withTimeout(timeout, (deadline) => tryAt(endpoint, deadline));
        this.pool.succeeded(endpoint);
        return result;
      } catch (error) {
        signal?.throwIfAborted();
        this.pool.failed(endpoint);
        wasRefused ||= error instanceof Refused;
        failures.push(`${endpoint.eurekaUrl} (${messageOf(error)})`);
      }
    }
    // Sorted, so that one outage reads the same whichever was tried first.
    const tried = failures.sort().join(', ');
    throw wasRefused
      ? new RollcallError('REGISTRY_REFUSED', `The registry refused at ${tried}; check the URL and the credentials.`)
      : new RollcallError('REGISTRY_UNREACHABLE', `No registry answered at ${tried}; ${remedyFor(tried)}.`);
  }
}

/** One stray byte must not cost the whole list. */
function textOf({ bytes }: WholeReply): string {
  return new TextDecoder().decode(bytes);
}

function answerOf(reply: WholeReply): string {
  const isSentence = reply.bytes.length > 0 && String(reply.headers['content-type']).startsWith('text/plain');
  return `answered ${reply.status}${isSentence ? ` ${quote(textOf(reply))}` : ''}`;
}

function remedyFor(failures: string): string {
  if (/certificate/i.test(failures))
    return "trust its certificate's authority, by rollcall.client.tls.trust-certificate or tls.ca";
  if (failures.includes('answered 503')) return 'check that one has finished starting';
  // That is how a server with TLS ends a plain request.
  const mayWantTls = /http:\S+ \(socket hang up/.test(failures);
  return `check that one is running${mayWantTls ? ', and write https if it uses TLS' : ''}`;
}
