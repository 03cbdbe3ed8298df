import type { RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { codeOf } from '@rollcall/core/errors';
import { cannotListen } from '@rollcall/wire/serving';
import type { Registry } from '../leases/registry';
import { AnswerLimit } from './answer-limit';
import { looksLikeQuery, Responder, type Transport } from './messages';
import { type DnsOutcome, type RegistryDnsServerOptions, type ResolvedDnsOptions, resolveDnsOptions } from './options';
import { serveConnection } from './tcp-connection';
import { UdpSockets } from './udp-sockets';
import { Zone } from './zone';

const MAX_CONNECTIONS = 1_000;
/** A free TCP port may be taken for UDP. */
const PORT_TRIES = 10;

/** Answers A, AAAA and SRV queries for the registry's apps, over UDP and TCP. It never asks another server. */
export class RegistryDnsServer {
  /** Queries so far, by their answer's code, or else as `throttled` or `malformed`. */
  readonly counts: Partial<Record<DnsOutcome | 'throttled' | 'malformed', number>> = {};
  readonly #registry: Registry;
  readonly #options: ResolvedDnsOptions;
  readonly #limit: AnswerLimit;
  readonly #connections = new Set<Socket>();
  #responder: Responder | undefined;
  #tcp: Server | undefined;
  #udp: UdpSockets | undefined;

  constructor(registry: Registry, options: RegistryDnsServerOptions) {
    this.#registry = registry;
    this.#options = resolveDnsOptions(options);
    this.#limit = new AnswerLimit(this.#options.maxUdpAnswersPerSecond, registry.internals.clock);
  }

  /** Gives the address that it listens on. Rejects with `CANNOT_LISTEN`. */
  async start(): Promise<{ host: string; port: number }> {
    const { host, port, maxUdpBytes } = this.#options;
    // Loaded late, so that a registry without DNS starts without it.
    this.#responder = new Responder(await import('dns-packet'), new Zone(this.#registry, this.#options), maxUdpBytes);
    for (let tries = 1; ; tries++) {
      try {
        return await this.#listen();
      } catch (cause) {
        await this.stop();
        if (port === 0 && codeOf(cause) === 'EADDRINUSE' && tries < PORT_TRIES) continue;
        throw cannotListen(cause, { host, port, portOption: '--dns-port' });
      }
    }
  }

  async stop(): Promise<void> {
    const [tcp, udp] = [this.#tcp, this.#udp];
    this.#tcp = this.#udp = undefined;
    for (const connection of this.#connections) connection.destroy();
    await Promise.all([tcp && new Promise((closed) => tcp.close(closed)), udp?.close()]);
  }

  async #listen(): Promise<{ host: string; port: number }> {
    const { clock, logger } = this.#registry.internals;
    const tcp = (this.#tcp = createServer({ noDelay: true, allowHalfOpen: true }, this.#accept.bind(this)));
    tcp.maxConnections = MAX_CONNECTIONS;
    await once(tcp.listen({ host: this.#options.host, port: this.#options.port }), 'listening');
    const { address: host, port } = tcp.address() as AddressInfo;
    tcp.on('error', (err) => {
      logger.error({ err }, 'A DNS socket failed');
    });
    this.#udp = new UdpSockets({ host, port }, this.#receive.bind(this), { clock, logger });
    await this.#udp.open();
    return { host, port };
  }

  #accept(socket: Socket): void {
    this.#connections.add(socket.on('error', () => undefined));
    const answer = (query: Buffer) => this.#answer(query, 'tcp', socket.localAddress);
    void serveConnection(socket, answer).then(() => this.#connections.delete(socket));
  }

  #receive(query: Buffer, { address, port }: RemoteInfo, asked: string | undefined): Buffer | undefined {
    // Nothing can be sent to port 0, and trying throws.
    if (port === 0 || !looksLikeQuery(query)) {
      this.#count('malformed');
      return undefined;
    }
    const verdict = this.#limit.judge(address);
    if (verdict === 'drop') this.#count('throttled');
    return verdict === 'drop' ? undefined : this.#answer(query, verdict === 'answer' ? 'udp' : 'throttled', asked);
  }

  #answer(query: Buffer, transport: Transport, asked: string | undefined): Buffer | undefined {
    const reply = this.#responder?.respond(query, transport, asked);
    this.#count(reply && transport === 'throttled' ? transport : (reply?.outcome ?? 'malformed'));
    return reply?.bytes;
  }

  #count(outcome: keyof RegistryDnsServer['counts']): void {
    this.counts[outcome] = (this.counts[outcome] ?? 0) + 1;
  }
}
