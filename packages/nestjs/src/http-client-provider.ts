import { Inject } from '@nestjs/common';
import {
  controlsOf,
  createHttpClient,
  type Endpoints,
  type HttpClient,
  type HttpClientOptions,
} from '@rollcall/http-client';
import { Service } from '@rollcall/service';

export type ProvidedClientOptions<Declared extends Endpoints, Dismisses extends boolean = false> = Omit<
  HttpClientOptions<Declared, Dismisses>,
  'discovery' | 'breakers'
>;

/**
 * A base class for an injectable client, on the module's discovery and breakers.
 *
 * @example
 * class Payments extends HttpClientProvider({ service: 'payments', endpoints: { find: get('/payments/:id') } }) {}
 */
export function HttpClientProvider<Declared extends Endpoints, Dismisses extends boolean = false>(
  options: ProvidedClientOptions<Declared, Dismisses>,
): new (service: Service) => HttpClient<Declared, Dismisses> {
  class Provider {
    readonly #client: object;

    constructor({ discovery, breakers, logger }: Service) {
      this.#client = createHttpClient<Declared, Dismisses>({ logger, ...options, discovery, breakers });
      // Descriptors, as what `controlsOf` looks for is not enumerable.
      Object.defineProperties(this, Object.getOwnPropertyDescriptors(this.#client));
    }

    onApplicationShutdown(): void {
      controlsOf(this.#client).close();
    }
  }
  Inject(Service)(Provider, undefined, 0);
  return Provider as unknown as new (service: Service) => HttpClient<Declared, Dismisses>;
}
