import { ENDPOINTS } from './endpoints.js';

/** Writes lines like the gateway's, so that both are read in the same way. */
const logger = Object.fromEntries(
  ['debug', 'info', 'warn', 'error'].map((level) => [
    level,
    (fields, msg) => console.log(JSON.stringify({ level, msg })),
  ]),
);

export async function callThroughClient(options) {
  // Loaded late, because the callers of proxies start in half the time without it.
  const { createHttpClient, get, post, put } = await import('@rollcall/http-client');
  const endpoints = {};
  const bodies = {};
  for (const [name, { method, bodyBytes }] of Object.entries(ENDPOINTS)) {
    const endpoint = { GET: get, POST: post, PUT: put }[method](`/${name}/:id`).raw();
    endpoints[name] = bodyBytes ? endpoint.stream() : endpoint;
    bodies[name] = bodyBytes && Buffer.alloc(bodyBytes, 'x');
  }
  const client = createHttpClient({ service: 'service', endpoints, logger, ...options });
  return async ({ id, endpoint, holdMs }, signal) => {
    const reply = await client[endpoint]({ params: { id }, query: { holdMs }, body: bodies[endpoint], signal });
    return { status: reply.status, instance: reply.headers['x-instance'] };
  };
}
