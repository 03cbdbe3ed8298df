import { Agent } from 'node:http';
import { DiscoveryClient } from '@rollcall/client';
import { createHttpClient, get } from '@rollcall/http-client';
import axios from 'axios';
import { batchOf, printTimed } from './timed.js';

const [kind, seconds, upstream, registry] = process.argv.slice(2);

async function declared() {
  const discovery = new DiscoveryClient({ registry });
  await discovery.start();
  const client = createHttpClient({ service: 'service', discovery, endpoints: { find: get('/payments/:id') } });
  return (id) => client.find({ params: { id } });
}

function plain() {
  const client = axios.create({ baseURL: upstream, httpAgent: new Agent({ keepAlive: true }) });
  return async (id) => (await client.get(`/payments/${id}`)).data;
}

const find = kind === 'rollcall' ? await declared() : plain();
await printTimed(
  seconds,
  1_000,
  batchOf(1_000, 32, async (id) => (await find(id)).id === 42),
);
