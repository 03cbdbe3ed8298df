// A resolver drops an answer that comes from another address than the one that it asked. Node.js does not tell which
// address a datagram was sent to, so beside a wildcard socket there is one for each address of the machine, and the
// system hands a query to that one. A query that still comes to the wildcard socket may show a new address.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Clock, Logger } from '@rollcall/core';
import { orUndefined } from '@rollcall/core/errors';

const SCAN_PAUSE_MS = 1_000;
/** Linux takes all of 127.0.0.0/8 for its own, and lists only the first. These are the ones that people use. */
const LOOPBACK = Array.from({ length: 254 }, (_, index) => `127.0.0.${index + 1}`);

/** Gives the answer, if there is to be one. `asked` is undefined if the query came to the wildcard socket. */
type Answerer = (query: Buffer, sender: RemoteInfo, asked: string | undefined) => Buffer | undefined;

/** The UDP side of the DNS server. */
export class UdpSockets {
  readonly #sockets = new Map<string, Socket>();
  readonly #isWildcard: boolean;
  #nextScanAtMs = -Infinity;

  constructor(
    private readonly bound: { host: string; port: number },
    private readonly answer: Answerer,
    private readonly parts: { clock: Clock; logger: Logger },
  ) {
    this.#isWildcard = bound.host === '0.0.0.0' || bound.host === '::';
  }

  async open(): Promise<void> {
    await this.#bind(this.bound.host);
    if (this.#isWildcard) await this.#scan();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#sockets.keys()].map((address) => this.#release(address)));
  }

  async #bind(address: string): Promise<void> {
    const isCatchAll = this.#isWildcard && address === this.bound.host;
    const socket = createSocket({ type: isIPv6(address) ? 'udp6' : 'udp4', reuseAddr: this.#isWildcard });
    this.#sockets.set(address, socket);
    socket.on('message', (query, sender) => {
      const reply = this.answer(query, sender, isCatchAll ? undefined : address);
      // A sender that cannot be reached is no fault of ours, and must not fill the log.
      if (reply) socket.send(reply, sender.port, sender.address, () => undefined);
      if (!isCatchAll || this.parts.clock.monotonicMs() < this.#nextScanAtMs) return;
      this.#nextScanAtMs = this.parts.clock.monotonicMs() + SCAN_PAUSE_MS;
      void this.#scan();
    });
    await once(socket.bind(this.bound.port, address), 'listening');
    socket.on('error', (err) => {
      this.parts.logger.error({ err }, 'A DNS socket failed');
    });
  }

  /** An address that cannot be bound is left to the wildcard socket. */
  async #scan(): Promise<void> {
    const { host } = this.bound;
    const wanted = new Set([host, ...ownAddresses().filter((address) => host === '::' || !isIPv6(address))]);
    const gone = [...this.#sockets.keys()].filter((address) => !wanted.has(address));
    const added = [...wanted].filter((address) => !this.#sockets.has(address));
    await Promise.all([
      ...gone.map((address) => this.#release(address)),
      ...added.map((address) => this.#bind(address).catch(() => this.#release(address))),
    ]);
  }

  async #release(address: string): Promise<void> {
    const socket = this.#sockets.get(address);
    this.#sockets.delete(address);
    if (socket) await once(socket.close(), 'close');
  }
}

function ownAddresses(): string[] {
  const listed = Object.entries(orUndefined(networkInterfaces) ?? {}).flatMap(([name, entries = []]) =>
    entries.map(({ address, scopeid }) => (scopeid ? `${address}%${name}` : address)),
  );
  return [...LOOPBACK, ...listed];
}
