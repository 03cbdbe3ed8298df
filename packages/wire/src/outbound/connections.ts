import type { IncomingHttpHeaders } from 'node:http';
import type { Clock } from '@rollcall/core';
import { ConnectionOwners } from './connection-owners';
import { Dialler, MAX_AGE_MS, type UpstreamTls } from './dialler';
import { Http1Connection } from './http1-connection';
import { Http2Connections } from './http2-connections';
import { destinationOf, type TryRequest } from './try-request';

/** The connections to all instances. */
export class Connections {
  /** Those that speak HTTP/2. */
  readonly http2: Http2Connections;
  readonly owners = new ConnectionOwners(this.#dropIdleOf.bind(this));
  /** By pool, the latest last. Taking that one lets the others time out when fewer are needed. */
  readonly #idle = new Map<string, Http1Connection[]>();
  readonly #all = new Set<Http1Connection>();
  #due: { run(): void }[] = [];

  constructor(
    tls: UpstreamTls | undefined,
    private readonly clock: Clock,
  ) {
    this.http2 = new Http2Connections(new Dialler(tls), clock);
  }

  get tls(): UpstreamTls | undefined {
    return this.http2.dialler.tls;
  }

  /** For the connections to come. */
  set tls(tls: UpstreamTls | undefined) {
    this.http2.dialler = new Dialler(tls);
    for (const connection of this.http2.list()) connection.retire();
  }

  take(request: TryRequest, mustBeNew: boolean): Http1Connection {
    const { owner, connectTimeoutMs } = request;
    const destination = destinationOf(request);
    const pool = owner ? `${owner.id} ${destination}` : destination;
    const nowMs = this.clock.monotonicMs();
    const idle = mustBeNew ? undefined : this.#idle.get(pool);
    for (let connection = idle?.pop(); connection; connection = idle?.pop()) {
      if (nowMs < connection.retiresAtMs) return connection;
      connection.destroy();
    }
    // One that has been signed in would lose its user, and it ends with that caller's own connection anyway.
    const retiresAtMs = owner ? Infinity : nowMs + MAX_AGE_MS;
    const connection = new Http1Connection(
      pool,
      retiresAtMs,
      { destination, connectTimeoutMs },
      this.http2.dialler,
      this.#forget,
    );
    this.#all.add(connection);
    return connection;
  }

  /** For one whose reply, which had these headers, has ended. */
  giveBack(connection: Http1Connection, headers: IncomingHttpHeaders): void {
    if (connection.socket.destroyed) return;
    if (!this.#idle.get(connection.pool)?.push(connection)) this.#idle.set(connection.pool, [connection]);
    connection.rest(headers);
  }

  /** Doing all the tries of one turn of the event loop together makes better use of the processor's cache. */
  atEndOfTurn(due: { run(): void }): void {
    if (this.#due.push(due) === 1) setImmediate(this.#runDue);
  }

  close(): void {
    for (const connection of this.http2.list()) connection.destroy();
    for (const connection of this.#all) connection.destroy(new Error('the gateway has stopped'));
  }

  readonly #runDue = (): void => {
    const all = this.#due;
    this.#due = [];
    for (const due of all) due.run();
  };

  readonly #forget = (connection: Http1Connection): void => {
    this.#all.delete(connection);
    const idle = this.#idle.get(connection.pool) ?? [];
    const index = idle.indexOf(connection);
    if (index >= 0) idle.splice(index, 1);
    if (idle.length === 0) this.#idle.delete(connection.pool);
  };

  #dropIdleOf(ownerId: number): void {
    for (const [pool, idle] of this.#idle)
      if (pool.startsWith(`${ownerId} `)) for (const connection of [...idle]) connection.destroy();
  }
}
