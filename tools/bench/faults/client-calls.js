import { ENDPOINTS } from './endpoints.js';

/** Writes lines like the gateway's, so that both are read in the same way. */
const logger = Object.fromEntries(
  ['debug', 'info', 'warn', 'error'].map((level) => [
    level,
    (fields, msg) => console.log(JSON.stringify({ level, msg })),
  ]),
);

/** Gives the function that calls, and the list of servers, which can be replaced. */
export async function callThroughClient({ servers, balancer }) {
  // Loaded late, because the callers of proxies start in half the time without it.
  const { createHttpClient, get, post, put } = await import('@rollcall/http-client');
  const { staticServerList } = await import('@rollcall/balancer');
  let listed = staticServerList(servers);
  const serverList = { servers: () => listed.servers(), set: (list) => void (listed = staticServerList(list)) };
  const endpoints = {};
  const bodies = {};
  for (const [name, { method, bodyBytes }] of Object.entries(ENDPOINTS)) {
    const endpoint = { GET: get, POST: post, PUT: put }[method](`/${name}/:id`).raw();
    endpoints[name] = bodyBytes ? endpoint.stream() : endpoint;
    bodies[name] = bodyBytes && Buffer.alloc(bodyBytes, 'x');
  }
  const client = createHttpClient({ service: 'service', endpoints, logger, balancer: { ...balancer, serverList } });
  const call = async ({ id, endpoint, holdMs }, signal) => {
    const reply = await client[endpoint]({ params: { id }, query: { holdMs }, body: bodies[endpoint], signal });
    return { status: reply.status, instance: reply.headers['x-instance'] };
  };
  return [call, serverList];
}
