import { Agent as HttpAgent, type ClientRequest } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { createRequire } from 'node:module';
import { basicAuthorization, bearerAuthorization, codeOf, type Endpoint, lazy } from '@rollcall/core/internal';
import type { AxiosInstance, AxiosRequestConfig, AxiosResponse, AxiosStatic } from 'axios';
import type { ResolvedOptions } from '../options';

/** Longer than a heartbeat's interval, and shorter than the minute after which Tomcat closes a connection. */
const IDLE_SOCKET_MS = 55_000;

const axios = lazy(() => createRequire(__filename)('axios') as AxiosStatic);

/** HTTP to one registry at a time, with credentials and TLS. */
export class Transport {
  readonly #agents: { httpAgent: HttpAgent; httpsAgent: HttpsAgent };
  readonly #http: AxiosInstance;
  readonly #authorization: string | undefined;

  constructor({ tls, token, credentials }: Pick<ResolvedOptions, 'tls' | 'token' | 'credentials'>) {
    this.#authorization =
      token === undefined
        ? credentials && basicAuthorization(credentials.user, credentials.password)
        : bearerAuthorization(token);
    const agentOptions = { keepAlive: true, timeout: IDLE_SOCKET_MS };
    this.#agents = { httpAgent: new HttpAgent(agentOptions), httpsAgent: new HttpsAgent({ ...agentOptions, ...tls }) };
    this.#http = axios().create({
      ...this.#agents,
      proxy: false,
      maxRedirects: 0,
      validateStatus: null,
      responseType: 'text',
      transformRequest: [],
      transformResponse: [],
    });
  }

  async send<Body>(endpoint: Endpoint, request: AxiosRequestConfig): Promise<AxiosResponse<Body>> {
    const headers = {
      accept: 'application/json',
      'accept-encoding': 'gzip',
      'content-type': 'application/json',
      authorization: endpoint.authorization ?? this.#authorization,
      ...(request.headers as Record<string, string> | undefined),
    };
    try {
      return await this.#http.request<Body>({ ...request, headers });
    } catch (error) {
      if (!axios().isAxiosError(error)) throw error;
      // The registry closed an idle connection as we reused it. Every Eureka request is safe to repeat.
      const isStale = codeOf(error) === 'ECONNRESET' && (error.request as ClientRequest | undefined)?.reusedSocket;
      if (isStale) return this.send(endpoint, request);
      // An axios error holds the request's credentials, so only what lies under it goes on.
      throw error.cause ?? new Error(error.message);
    }
  }

  close(): void {
    this.#agents.httpAgent.destroy();
    this.#agents.httpsAgent.destroy();
  }
}
