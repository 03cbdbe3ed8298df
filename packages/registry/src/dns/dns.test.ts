import { createSocket } from 'node:dgram';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { defer } from '@rollcall/testing/cleanup';
import { instanceAt } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import * as packets from 'dns-packet';
import fc from 'fast-check';
import { PeerReplication, Registry, RegistryDnsServer } from '..';
import { AnswerLimit } from './answer-limit';

const NAME = 'orders.service.rollcall';
const query = (name: string, type = 'A', more = {}) => ({ type: 'query', id: 7, questions: [{ name, type }], ...more });
const edns = (udpPayloadSize: number, more = {}) => ({
  additionals: [{ type: 'OPT', name: '.', udpPayloadSize, ...more }],
});

/** The addresses in these records are only ever looked at. */
async function started(options = {}, registry = new Registry()) {
  const server = new RegistryDnsServer(registry, { port: 0, ...options });
  const { host, port } = await server.start();
  defer(() => server.stop());
  const resolver = new Resolver();
  resolver.setServers([`${host}:${port}`]);
  const socket = createSocket('udp4');
  await once(socket.bind(0, host), 'listening');
  defer(() => socket.close());
  const send = (bytes: Buffer) => socket.send(bytes, port, host);
  const ask = async (packet) => {
    send(packets.encode(packet));
    const [bytes] = await once(socket, 'message');
    return { ...packets.decode(bytes), size: bytes.length };
  };
  const add = (ipAddr: string, servicePort = 80, fields = {}) =>
    registry.register(
      instanceAt('orders', servicePort, { id: `${ipAddr}:${servicePort}`, hostName: 'a.invalid', ipAddr, ...fields }),
    );
  return { server, registry, host, port, resolver, send, ask, add };
}

it('answers A and AAAA with the instances that are UP, each address once, in rotating order', async () => {
  const { resolver, registry, add, host } = await started();
  expect(host).toBe('127.0.0.1');
  for (const address of ['127.0.0.2', '::ffff:127.0.0.3', '::1']) add(address);
  add('127.0.0.2', 81);
  add('127.0.0.4', 80, { status: 'DOWN' });
  const firsts = [];
  for (let turn = 0; turn < 4; turn++) {
    firsts.push((await resolver.resolve4(NAME))[0]);
    expect(await resolver.resolve6(NAME)).toEqual(['::1']);
  }
  expect(firsts).toEqual(['127.0.0.2', '127.0.0.3', '127.0.0.2', '127.0.0.3']);
  registry.overrideStatus('orders', '127.0.0.2:80', 'OUT_OF_SERVICE');
  registry.cancel('orders', '127.0.0.2:81');
  expect(await resolver.resolve4('ORDERS.Service.Rollcall.', { ttl: true })).toEqual([
    { address: '127.0.0.3', ttl: 5 },
  ]);
});

it.each([NAME, '_orders._tcp.service.rollcall', '_http._tcp.orders.service.rollcall'])(
  'answers SRV for %s, with weights and with targets that resolve',
  async (name) => {
    const { resolver, add, ask } = await started();
    add('127.0.0.2', 80, { metadata: { weight: '2.5' } });
    add('::1', 80, { securePort: { number: 443, enabled: true }, metadata: { weight: 'heavy' } });
    add('no address', 82);
    add('127.0.0.5', -1);
    const records = (await resolver.resolveSrv(name)).sort((a, b) => a.port - b.port);
    expect(records).toMatchObject([
      { port: 80, weight: 3 },
      { port: 82, name: 'a.invalid' },
      { port: 443, weight: 1 },
    ]);
    expect([await resolver.resolve4(records[0].name), await resolver.resolve6(records[2].name)]).toEqual([
      ['127.0.0.2'],
      ['::1'],
    ]);
    expect((await ask(query(name, 'SRV'))).additionals!.map(({ data }) => data).sort()).toEqual(['127.0.0.2', '::1']);
  },
);

it.each([
  [query('none.service.rollcall'), 'NXDOMAIN'],
  [query('orders.rollcall'), 'NXDOMAIN'],
  [query('1-2-3.addr.rollcall'), 'NXDOMAIN'],
  [query(NAME, 'TXT'), 'NOERROR'],
  [query('idle.v2.service.rollcall'), 'NOERROR'],
  [query('_idle.v2._tcp.service.rollcall', 'SRV'), 'NOERROR'],
  [query('v2.service.rollcall'), 'NOERROR'],
  [query('service.rollcall'), 'NOERROR'],
  [query('example.invalid'), 'REFUSED'],
  [query('orders.service.notrollcall'), 'REFUSED'],
  [query('rollcall', 'AXFR'), 'REFUSED'],
  [{ questions: [{ name: NAME, type: 'A', class: 'CH' }] }, 'REFUSED'],
  [query(NAME, 'A', { flags: 5 << 11 }), 'NOTIMP'],
])('answers %j with %s and no record, and offers no recursion', async (packet, rcode) => {
  const { ask, add, registry } = await started();
  add('127.0.0.2');
  registry.register(instanceAt('idle.v2', 1, { status: 'DOWN' }));
  const isOurs = ['NOERROR', 'NXDOMAIN'].includes(rcode);
  const authorities = isOurs ? [{ type: 'SOA', data: { minimum: 5 } }] : [];
  expect(await ask(packet)).toMatchObject({ rcode, answers: [], authorities, flag_aa: isOurs, flag_ra: false });
});

it('names itself in the NS record and the SOA, with the address that was asked', async () => {
  const { ask, resolver } = await started({ host: '127.0.0.1', domain: 'shop.internal' });
  expect(await ask(query('Shop.internal', 'NS'))).toMatchObject({
    flag_aa: true,
    answers: [{ type: 'NS', name: 'Shop.internal', data: 'ns.shop.internal' }],
    additionals: [{ type: 'A', name: 'ns.shop.internal', data: '127.0.0.1' }],
  });
  expect(await resolver.resolveSoa('shop.internal')).toMatchObject({ nsname: 'ns.shop.internal' });
  expect(await resolver.resolve4('ns.shop.internal')).toEqual(['127.0.0.1']);
  expect(await ask(query('ns.shop.internal', 'AAAA'))).toMatchObject({ rcode: 'NOERROR', answers: [] });
});

it('takes another domain and TTL, and knows only the first version of EDNS', async () => {
  const { ask, add } = await started({ domain: 'Shop.Internal.', ttlSecs: 0 });
  add('127.0.0.2');
  const name = 'oRdErS.service.shop.internal';
  expect((await ask(query(name))).answers).toMatchObject([{ name, ttl: 0 }]);
  expect(await ask(query(NAME))).toMatchObject({ rcode: 'REFUSED' });
  expect(await ask(query(name, 'A', edns(512, { ednsVersion: 1 })))).toMatchObject({
    answers: [],
    additionals: [{ extendedRcode: 1 }],
  });
  expect(() => new RegistryDnsServer(new Registry(), { port: 0, domain: 'a b' })).toThrow('not a host name');
});

it('says SERVFAIL for an unknown app while it copies or recovers, and answers for a known one', async () => {
  const [copying, recovering] = [new Registry(), new Registry()];
  new PeerReplication(copying);
  recovering.renew('billing', 'b1');
  for (const registry of [copying, recovering]) {
    const { ask, add } = await started({}, registry);
    add('127.0.0.2');
    expect(await ask(query('billing.service.rollcall'))).toMatchObject({ rcode: 'SERVFAIL' });
    expect(await ask(query(NAME))).toMatchObject({ rcode: 'NOERROR', answers: [{ data: '127.0.0.2' }] });
    expect(await ask(query(NAME, 'AAAA'))).toMatchObject({ rcode: 'NOERROR', answers: [] });
  }
});

it('cuts a UDP answer to what both sides allow, and gives all that fit over TCP', async () => {
  const { ask, add, resolver } = await started();
  for (let port = 1; port <= 100; port++) add('127.0.0.2', port);
  for (const [more, maxBytes] of [
    [{}, 512],
    [edns(800), 800],
    [edns(4_096), 1_232],
  ] as const) {
    const { size, flag_tc } = await ask(query(NAME, 'SRV', more));
    expect([flag_tc, size <= maxBytes, size > maxBytes - 100]).toEqual([true, true, true]);
  }
  expect(await resolver.resolveSrv(NAME)).toHaveLength(100);
  for (let port = 101; port <= 2_000; port++) add('127.0.0.2', port);
  expect((await resolver.resolveSrv(NAME)).length).toBeGreaterThan(900);
});

it('answers queries that come split and run together over TCP, and hangs up on anything else', async () => {
  const { host, port, add } = await started();
  add('127.0.0.2');
  const framed = packets.streamEncode(query(NAME));
  const socket = connect({ host, port, noDelay: true });
  await new Promise((written) => socket.write(framed.subarray(0, 1), written));
  const replies = await buffer(socket.end(Buffer.concat([framed.subarray(1), framed])));
  for (const start of [0, replies.length / 2])
    expect(packets.streamDecode(replies.subarray(start)).answers).toMatchObject([{ data: '127.0.0.2' }]);
  const stranger = connect({ host, port });
  stranger.write('GET / HTTP/1.1\r\n\r\n');
  expect(await buffer(stranger)).toHaveLength(0);
});

it('answers no response and no malformed packet, and outlives any bytes', async () => {
  const { server, send, ask, add } = await started();
  add('127.0.0.2');
  const good = packets.encode(query(NAME, 'SRV', edns(1_232)));
  const loop = Buffer.concat([good.subarray(0, 12), Buffer.from([0xc0, 12, 0, 1, 0, 1])]);
  const countless = Buffer.from(good).fill(0xff, 6, 12);
  for (const bytes of [
    Buffer.alloc(0),
    good.subarray(0, 20),
    loop,
    countless,
    packets.encode({ ...query(NAME), type: 'response' }),
  ])
    send(bytes);
  expect(await ask(query(NAME, 'A', { id: 8 }))).toMatchObject({ id: 8 });
  expect(server.counts).toEqual({ malformed: 5, NOERROR: 1 });

  const edits = fc.sample(fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { maxLength: 3 }), 300);
  for (const [index, changes] of edits.entries()) {
    send(changes.reduce((bytes, [at, value]) => bytes.fill(value, at, at + 1), Buffer.from(good)));
    if (index % 50 === 49)
      await eventually(() => expect(Object.values(server.counts).reduce((a, b) => a + b)).toBe(7 + index));
  }
  expect(server.counts.malformed).toBeGreaterThan(5);
});

it('sends a network that has had its share to TCP, with no record', async () => {
  const { ask, add } = await started({ maxUdpAnswersPerSecond: 1 }, new Registry({ clock: new FakeClock() }));
  add('127.0.0.2');
  expect((await ask(query(NAME))).answers).toHaveLength(1);
  expect(await ask(query(NAME))).toMatchObject({ flag_tc: true, size: packets.encodingLength(query(NAME)) });
});

it('counts answers by network and by second', () => {
  const clock = new FakeClock();
  const limit = new AnswerLimit(1, clock);
  const verdicts = ['127.0.0.1', '::ffff:127.0.0.2', '127.0.0.3', '127.0.1.1', '::1'].map((sender) =>
    limit.judge(sender),
  );
  expect(verdicts).toEqual(['answer', 'truncate', 'drop', 'answer', 'answer']);
  clock.advance(1_000);
  expect(limit.judge('127.0.0.1')).toBe('answer');
});

it('names a port that is taken', async () => {
  const { port } = await serve(() => undefined);
  await expect(new RegistryDnsServer(new Registry(), { port }).start()).rejects.toThrow(
    `Port ${port} is already in use`,
  );
});

it("spreads a split's weights over HAProxy's steps, and gives no address of an instance that stands by", async () => {
  const { resolver, registry, add } = await started();
  for (const [index, version] of ['1', '2', '3'].entries()) add(`192.0.2.${index + 1}`, 80, { metadata: { version } });
  const splitAs = async (percents: number[]) => {
    const shares = percents.map((percent, index) => ({ version: `${index + 1}`, percent }));
    registry.internals.desk.give({ kind: 'split', app: 'ORDERS', shares }, { by: 'ops' });
    const records = (await resolver.resolveSrv(NAME)).sort((a, b) => a.name.localeCompare(b.name));
    return records.map(({ weight }) => Math.ceil(weight / 256));
  };
  expect(await splitAs([90, 5, 5])).toEqual([18, 1, 1]);
  expect(await splitAs([75, 25, 0])).toEqual([255, 85, 0]);
  expect((await resolver.resolve4(NAME)).sort()).toEqual(['192.0.2.1', '192.0.2.2']);
});
