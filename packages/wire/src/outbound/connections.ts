import { buildConnector } from 'undici';
import { ConnectionOwners, type Owner } from './connection-owners';
import { Http1Connection, type UpstreamTls } from './http1-connection';
import { Http2Connections } from './http2-connections';

/** The connections to all instances. undici's own pool would not say whether a request got a used one. */
export class Connections {
  /** Those that speak HTTP/2. */
  readonly http2: Http2Connections;
  readonly owners = new ConnectionOwners(this.#dropIdleOf.bind(this));
  /** By connect timeout, which undici fixes for each. */
  readonly #connectors = new Map<number, buildConnector.connector>();
  /** By pool, the latest last. Taking that one lets the others time out when fewer are needed. */
  readonly #idle = new Map<string, Http1Connection[]>();
  readonly #all = new Set<Http1Connection>();
  #due: { report(): void }[] = [];

  constructor(tls: UpstreamTls | undefined) {
    this.http2 = new Http2Connections(tls);
  }

  get tls(): UpstreamTls | undefined {
    return this.http2.tls;
  }

  /** For the connections to come. */
  set tls(tls: UpstreamTls | undefined) {
    this.http2.tls = tls;
    this.#connectors.clear();
    // A busy one would otherwise go on for ever.
    for (const connection of this.http2.list()) connection.retire();
  }

  take(origin: string, connectTimeoutMs: number, mustBeNew: boolean, owner: Owner | undefined): Http1Connection {
    const pool = owner ? `${owner.id} ${origin}` : origin;
    const open = this.#connectorFor(connectTimeoutMs);
    const idle = mustBeNew ? undefined : this.#idle.get(pool)?.pop();
    if (idle) {
      idle.open = open;
      return idle;
    }
    const connection = new Http1Connection(origin, pool, open, this.#dropIfIdle);
    this.#all.add(connection);
    return connection;
  }

  /** For one whose reply has ended. */
  giveBack(connection: Http1Connection): void {
    if (!connection.isOpen) {
      this.discard(connection);
      return;
    }
    connection.isReused = true;
    connection.flow();
    const idle = this.#idle.get(connection.pool);
    if (idle) idle.push(connection);
    else this.#idle.set(connection.pool, [connection]);
  }

  discard(connection: Http1Connection): void {
    this.#all.delete(connection);
    if (this.#idle.get(connection.pool)?.length === 0) this.#idle.delete(connection.pool);
    void connection.destroy();
  }

  /** Reports all the replies of one turn of the event loop together, which makes better use of the processor's cache. */
  atEndOfTurn(due: { report(): void }): void {
    if (this.#due.push(due) === 1) setImmediate(this.#reportDue);
  }

  async close(): Promise<void> {
    const all = [...this.#all];
    this.#all.clear();
    this.#idle.clear();
    for (const connection of this.http2.list()) connection.destroy();
    await Promise.all(all.map((connection) => connection.destroy()));
  }

  readonly #reportDue = (): void => {
    const all = this.#due;
    this.#due = [];
    for (const due of all) due.report();
  };

  readonly #dropIfIdle = (connection: Http1Connection): void => {
    const idle = this.#idle.get(connection.pool) ?? [];
    const index = idle.indexOf(connection);
    if (index < 0) return;
    idle.splice(index, 1);
    this.discard(connection);
  };

  #dropIdleOf(ownerId: number): void {
    for (const [pool, idle] of this.#idle) {
      if (!pool.startsWith(`${ownerId} `)) continue;
      this.#idle.delete(pool);
      for (const connection of idle) this.discard(connection);
    }
  }

  #connectorFor(timeout: number): buildConnector.connector {
    let open = this.#connectors.get(timeout);
    if (!open) this.#connectors.set(timeout, (open = buildConnector({ ...this.tls, timeout })));
    return open;
  }
}
