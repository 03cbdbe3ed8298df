import type { RequestListener } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { rollcall, ROOT } from '@rollcall/testing/processes';
import { call, type Call, serve } from '@rollcall/testing/sockets';
import { runSpringGateway } from '../peers/java';

/** Those about one connection, and the differences that spring-gateway.md and zuul.md in docs/reference both list. */
const NEVER_COMPARED = /^(connection|keep-alive|date|transfer-encoding|forwarded|x-request-id)$/;

interface Pairing {
  /** The Java module, and a file in `routes`. */
  peer: string;
  file: string;
  readyPath: string;
  answer: RequestListener;
  /** More headers that are known to differ. */
  notCompared?: RegExp;
}

/** Starts a Java gateway and ours on one file, before one upstream. Gives a function that sends a request through both. */
export function besideJava(train: string, { peer, file, readyPath, answer, notCompared }: Pairing) {
  let urls: string[];
  let received: { method?: string; url?: string; headers: Record<string, unknown>; body: string }[] = [];
  const comparable = (headers: object) =>
    Object.fromEntries(
      Object.entries(headers).filter(
        ([name, value]) =>
          !NEVER_COMPARED.test(name) && !notCompared?.test(name) && !(name === 'content-length' && value === '0'),
      ),
    );

  beforeAll(async () => {
    const upstream = await serve(async (request, response) => {
      const { method, url, headers } = request;
      const body = await text(request);
      // A key server's calls come from the gateway itself, whenever it sees fit.
      if (url !== '/keys') received.push({ method, url, headers: comparable(headers), body });
      answer(request, response);
    });
    const path = join(ROOT, 'tools/interop/routes', file);
    const ours = rollcall(
      ['gateway', '--port=0', '--admin-port=0', '--config', path, '--eureka.client.enabled=false'],
      {
        env: { UPSTREAM: upstream.url },
      },
    );
    urls = [(await runSpringGateway(peer, train, path, upstream.url, readyPath)).url, await ours.listening('gateway')];
  }, 120_000);

  /** Java's outcome, and then ours. */
  return async (path: string, options: Call = {}) => {
    const outcomes = [];
    for (const url of urls) {
      received = [];
      const { status, headers, text } = await call(url + path, {
        ...options,
        // Java's clients make up the last two where a caller leaves them out.
        headers: { host: 'front.test', accept: '*/*', 'user-agent': 'test', ...options.headers },
      });
      // A gateway's own error page is its own affair.
      const isOwnError = received.length === 0 && status >= 400;
      outcomes.push({ received, status, ...(!isOwnError && { text, headers: comparable(headers) }) });
    }
    return outcomes;
  };
}

export function agreesOn(throughBoth: ReturnType<typeof besideJava>, requests: [string, Call?][]): void {
  it.each(requests.map(([path, options]) => [path, options ?? {}] as const))(
    'sends the same upstream, and gives the same answer, for %s %j',
    async (path, options) => {
      const [java, ours] = await throughBoth(path, options);
      expect(ours).toEqual(java);
    },
  );
}
