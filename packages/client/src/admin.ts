import { decodeApplication, decodeApplications, decodeInstance, type Instance, RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { drainNote, instancesOf, statusAfterDrain } from '@rollcall/core/model';
import { CONFIRM_HEADER, type OrderReceipt, type OrderTerms } from '@rollcall/core/orders';
import { REPORTS_HEADER } from '@rollcall/core/traffic';
import { eurekaPath } from './connection/eureka-path';
import { type EurekaRequest, RegistryConnection } from './connection/registry-connection';
import { type DiscoveryClientOptions, resolveClientOptions, type ResolvedOptions } from './options';

export type RegistryAdminOptions = Pick<
  DiscoveryClientOptions,
  'registry' | 'registryDns' | 'credentials' | 'token' | 'tls' | 'fetchTimeoutMs' | 'logger'
>;

/** What goes with an order. `by` counts only at a registry that asks for no credentials. */
export interface OrderNote {
  by?: string;
  why?: string;
  isConfirmed?: boolean;
}

/** The order would leave an app with no working instance, or wake a held-back version, so it must be confirmed. */
export class Unconfirmed extends RollcallError {
  constructor(message: string) {
    super('REGISTRY_REFUSED', message);
  }
}

/** The registry is a Java Eureka, or of an earlier release. */
export class OrdersUnknown extends RollcallError {
  constructor(status: number) {
    const doubt = status === 401 || status === 403 ? `, or has refused the credentials with ${status}` : '';
    super(
      'REGISTRY_REFUSED',
      `This registry takes no orders${doubt}. A Java Eureka or an earlier Rollcall can only drain one instance at a time.`,
    );
  }
}

/** An operator's requests, to Rollcall or a Java Eureka. Those that name something unknown reject with `NOT_FOUND`. */
export class RegistryAdmin {
  readonly #options: ResolvedOptions;
  readonly #connection: RegistryConnection;

  constructor(options: RegistryAdminOptions = {}) {
    this.#options = resolveClientOptions(options);
    this.#connection = new RegistryConnection(this.#options);
  }

  /** In any status, of one app or of all. */
  list(app?: string): Promise<readonly Instance[]> {
    const skip = (error: Error): void => {
      this.#options.logger.warn({}, `Skipped an instance that cannot be read: ${error.message}`);
    };
    if (app === undefined)
      return this.#send('GET', 'apps/', undefined, (body) =>
        instancesOf(decodeApplications(body, 'json', skip).applications),
      );
    const missing = `No instance of ${quote(app)} is registered.`;
    return this.#send('GET', pathOf(app), missing, (body) => decodeApplication(body, 'json', skip).instances);
  }

  instance(app: string, id: string): Promise<Instance> {
    return this.#send('GET', pathOf(app, id), unknown(app, id), (body) => decodeInstance(body, 'json'));
  }

  /** Rejects with `Unconfirmed` and `OrdersUnknown` too. */
  give(terms: OrderTerms, note: OrderNote = {}): Promise<OrderReceipt> {
    return this.#order('/api/v1/orders', { ...terms, ...note });
  }

  lift(terms: Pick<OrderTerms, 'kind' | 'app'>, note: OrderNote = {}): Promise<OrderReceipt> {
    return this.#order('/api/v1/orders/lift', { ...terms, ...note });
  }

  /** Eureka's way to take an instance out of service, which lasts until it is undone or the instance leaves. */
  async override(app: string, id: string): Promise<void> {
    const note = drainNote(await this.instance(app, id));
    if (note) await this.#write('PUT', app, id, `metadata?${new URLSearchParams(note).toString()}`);
    await this.#write('PUT', app, id, 'status?value=OUT_OF_SERVICE');
  }

  async removeOverride(app: string, id: string): Promise<void> {
    await this.#write('DELETE', app, id, `status?value=${statusAfterDrain(await this.instance(app, id))}`);
  }

  /** The body of `/api/v1/overview`. */
  overview(): Promise<unknown> {
    return this.#readOwn('overview');
  }

  /** The body of `/api/v1/timeline`. */
  timeline(query: Readonly<Record<string, string>>): Promise<unknown> {
    return this.#readOwn('timeline', `?${new URLSearchParams(query).toString()}`);
  }

  close(): void {
    this.#connection.close();
  }

  #readOwn(name: string, query = ''): Promise<unknown> {
    const missing = `This address has no ${name}. It may be a Java Eureka or an earlier Rollcall; use rollcall ls.`;
    const read = (body: string): unknown => JSON.parse(body);
    return this.#send('GET', `/api/v1/${name}${query}`, missing, read, 'REGISTRY_REFUSED');
  }

  async #order(path: string, fields: object): Promise<OrderReceipt> {
    const { status, body, headers } = await this.#connection.request({
      method: 'POST',
      path,
      body: JSON.stringify(fields),
      // Spring Security answers 401 or 403 for a path that it does not know.
      tolerate: [400, 401, 403, 404, 405, 409],
      read: (status, body, headers) => ({ status, body, headers }),
      timeoutMs: this.#options.fetchTimeoutMs,
      signal: undefined,
    });
    if (!(REPORTS_HEADER in headers)) throw new OrdersUnknown(status);
    if (status === 200) return JSON.parse(body) as OrderReceipt;
    if (CONFIRM_HEADER in headers) throw new Unconfirmed(body);
    throw new RollcallError(
      status === 400 ? 'INVALID_ARGUMENT' : status === 404 ? 'NOT_FOUND' : 'REGISTRY_REFUSED',
      body,
    );
  }

  #write(method: 'PUT' | 'DELETE', app: string, id: string, rest: string): Promise<unknown> {
    return this.#send(method, `${pathOf(app, id)}/${rest}`, unknown(app, id), (body) => body);
  }

  /** `missing` is what a 404 means, if it is an answer. */
  async #send<Result>(
    method: EurekaRequest<never>['method'],
    path: string,
    missing: string | undefined,
    read: (body: string) => Result,
    missingCode: RollcallError['code'] = 'NOT_FOUND',
  ): Promise<Result> {
    const result = await this.#connection.request({
      method,
      path,
      tolerate: missing === undefined ? [] : [404],
      read: (status, body) => (status === 404 ? undefined : read(body)),
      timeoutMs: this.#options.fetchTimeoutMs,
      signal: undefined,
    });
    if (result === undefined) throw new RollcallError(missingCode, missing ?? '');
    return result;
  }
}

function pathOf(app: string, ...id: string[]): string {
  // A URL would drop these steps, and the request would name something else.
  if ([app, ...id].some((step) => /^\.{0,2}$/.test(step)))
    throw new RollcallError('INVALID_ARGUMENT', 'An app or an id cannot be empty, "." or "..".');
  return eurekaPath(app.toUpperCase(), ...id);
}

function unknown(app: string, id: string): string {
  return `${quote(app)} has no instance ${quote(id)}.`;
}

export { type ReleasePlan, ReleaseJudge, type Verdict } from './release/release-judge';
