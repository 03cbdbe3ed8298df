import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { AccessControl } from '@rollcall/core';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import dns from 'dns-packet';
import { DiscoveryClient, type DiscoveryClientOptions } from '..';

function clientWith(options: DiscoveryClientOptions) {
  const client = new DiscoveryClient({ instance: { name: 'orders', port: 1, id: 'me' }, maxBackoffMs: 20, ...options });
  defer(() => client.stop());
  return client;
}

describe('failover', () => {
  it.each([
    ['refuses connections', async () => `http://127.0.0.1:${await freePort()}`],
    ['answers 500', async () => (await serve((_request, response) => response.writeHead(500).end())).url],
    ['hangs', async () => (await serve(() => undefined)).url],
  ])('passes over a registry that %s', async (_how, broken) => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('billing', 'b1'));
    const client = clientWith({
      registry: [await broken(), url],
      failFast: true,
      fetchTimeoutMs: 500,
      heartbeatTimeoutMs: 500,
    });
    await client.start();
    expect([client.instances('billing').length, registry.read.count()]).toEqual([1, 2]);
  });

  it('uses the own zone, and moves on when that registry dies', async () => {
    const [west, east] = [await serveRegistry(), await serveRegistry()];
    await clientWith({
      registry: { west: west.url, east: [east.url] },
      instance: { name: 'orders', port: 1, zone: 'east' },
    }).start();
    expect([west.requests, east.registry.read.count()]).toEqual([[], 1]);
    await east.close();
    await eventually(() => expect(west.registry.read.count()).toBe(1));
  });

  it('starts with no registry, warns once, and joins when one appears', async () => {
    const [port, logger] = [await freePort(), recordingLogger()];
    const client = clientWith({ registry: `127.0.0.1:${port}`, logger });
    const failures = jest.fn();
    client.on('syncFailed', failures);
    await client.start();
    await eventually(() => expect(failures.mock.calls.length).toBeGreaterThan(3));
    expect(logger.said('warn')).toEqual([
      expect.stringMatching(/^Following/),
      expect.stringContaining('empty cache'),
      expect.stringMatching(/^Registration.*ECONNREFUSED/),
    ]);
    await serveRegistry({ port });
    await eventually(() => expect(client.instances('orders')).toHaveLength(1));
  });

  it('starts even though the registry hangs', async () => {
    const client = clientWith({
      registry: (await serve(() => undefined)).url,
      startTimeoutMs: 20,
      fetchTimeoutMs: 600_000,
      heartbeatTimeoutMs: 600_000,
    });
    await expect(client.start()).resolves.toBeUndefined();
    await client.stop(AbortSignal.abort());
  });

  it.each([true, false])('fails fast when told to (fetching: %s)', async (fetch) => {
    const client = clientWith({ registry: `127.0.0.1:${await freePort()}`, failFast: true, fetch });
    await expect(client.start()).rejects.toMatchObject({ code: 'REGISTRY_UNREACHABLE' });
  });
});

describe('credentials', () => {
  const PASSWORD = 'p@ss:w/rd!50%';
  const access = new AccessControl({
    user: { name: 'ops', password: PASSWORD },
    tokens: [{ token: 't0ken', role: 'write', app: 'orders' }],
  });

  it.each([
    ['as typed in the URL', `ops:${PASSWORD}@`, {}],
    ['percent-encoded in the URL', `ops:${encodeURIComponent(PASSWORD)}@`, {}],
    ['as an option', '', { credentials: { user: 'ops', password: PASSWORD } }],
    ['as a token', '', { token: 't0ken' }],
  ])('work %s', async (_how, userInfo, options) => {
    const { port } = await serveRegistry({ access });
    const client = clientWith({ registry: `http://${userInfo}127.0.0.1:${port}/eureka/`, failFast: true, ...options });
    await client.start();
    await eventually(() => expect(client.instances('orders')).toHaveLength(1));
  });

  it('that are wrong are named as the cause, and appear in no error or log', async () => {
    const [{ port }, logger] = [await serveRegistry({ access }), recordingLogger()];
    const error = await clientWith({ registry: `http://ops:hunter2@127.0.0.1:${port}`, failFast: true, logger })
      .start()
      .catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'REGISTRY_REFUSED', message: expect.stringContaining('401') });
    expect(inspect([error, logger.lines], { depth: 10 })).not.toMatch(/hunter2|b3BzOmh1bnRlcjI/);
  });
});

it('speaks TLS with a client certificate, and only to a registry that it trusts', async () => {
  const [server, own] = await Promise.all(['server', 'client'].map(certificate));
  const { url, registry } = await serveRegistry({ tls: { ...server, ca: own.cert, requestCert: true } });
  await expect(clientWith({ registry: url, failFast: true, tls: own }).start()).rejects.toThrow('self-signed');
  await clientWith({ registry: url, failFast: true, tls: { ...own, ca: server.cert } }).start();
  expect(registry.read.count()).toBe(1);
});

describe('DNS', () => {
  async function nameServer(records: Record<string, string>) {
    const socket = createSocket('udp4').on('message', (message, { port, address }) => {
      const { id, questions } = dns.decode(message);
      const { name } = questions[0];
      const answers = records[name] ? [{ type: 'TXT', name, data: records[name] }] : [];
      socket.send(dns.encode({ type: 'response', id, questions, answers }), port, address);
    });
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    defer(() => socket.close());
    return [`127.0.0.1:${socket.address().port}`];
  }

  it('finds registries by zone in TXT records, and follows a change', async () => {
    const { port, registry, server } = await serveRegistry();
    const hosts = new Set<string>();
    server.on('request', ({ headers }) => hosts.add(headers.host!.split(':')[0]));
    const records = {
      'txt.eu.test': 'west.test "east.test" none.test',
      'txt.west.test': '127.0.0.1',
      'txt.east.test': 'localhost',
    };
    const registryDns = {
      domain: 'test',
      region: 'eu',
      port,
      refreshIntervalMs: 1,
      servers: await nameServer(records),
    };
    await clientWith({ registryDns, zone: 'east', failFast: true, watch: false, pollIntervalMs: 5 }).start();
    expect([registry.read.count(), ...hosts]).toEqual([1, 'localhost']);
    records['txt.eu.test'] = 'west.test';
    await eventually(() => expect(hosts).toContain('127.0.0.1'));
  });

  it('names the record that is missing', async () => {
    const registryDns = { domain: 'test', servers: await nameServer({}) };
    await expect(clientWith({ registryDns, failFast: true }).start()).rejects.toThrow('txt.us-east-1.test');
  });
});
