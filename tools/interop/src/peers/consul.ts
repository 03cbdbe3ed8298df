import { folderWith } from '@rollcall/testing/files';
import { call, freePort } from '@rollcall/testing/sockets';
import { installed } from './programs';

const ROOT_TOKEN = 'root-token';

/** One Consul server that keeps nothing on disk. Its access rules deny by default. */
export async function runConsul() {
  const [http, server, serf] = [await freePort(), await freePort(), await freePort()];
  const config = {
    node_name: 'node-1',
    bind_addr: '127.0.0.1',
    client_addr: '127.0.0.1',
    disable_update_check: true,
    log_level: 'warn',
    ports: { http, server, serf_lan: serf, serf_wan: -1, dns: -1, grpc: -1 },
    node_meta: { zone: 'zone-a' },
    primary_datacenter: 'dc1',
    acl: { enabled: true, default_policy: 'deny', tokens: { master: ROOT_TOKEN, agent: ROOT_TOKEN } },
  };
  const url = `http://127.0.0.1:${http}`;
  const folder = folderWith({ 'consul.json': JSON.stringify(config) });
  const api = async (method: string, path: string, body?: object) => {
    const headers = { 'x-consul-token': ROOT_TOKEN };
    const reply = await call(`${url}/v1/${path}`, { method, headers, body: body && JSON.stringify(body) });
    expect(reply).toMatchObject({ status: 200 });
    return reply.json;
  };
  const start = async () => {
    const agent = installed('consul', ['agent', '-dev', `-config-dir=${folder}`]);
    await agent.until(async () => expect(await api('GET', 'health/service/consul')).toHaveLength(1));
    await agent.until(() => api('GET', 'acl/policies'));
    return agent;
  };
  return { url, api, rootToken: ROOT_TOKEN, agent: await start(), start };
}
