import { gzipSync } from 'node:zlib';
import { runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { seededRandom } from '@rollcall/testing/time';
import { normalize } from './differential/normalize';
import { inXml, OWN, PEER, randomSteps, register, registerXml, step, type Step } from './differential/steps';
import { runEurekaServer, TRAINS } from './peers/java';

jest.setTimeout(120_000);

const AMAZON = { '@class': 'com.netflix.appinfo.AmazonInfo', name: 'Amazon' };
const COMPACT = { 'x-eureka-accept': 'compact' };
const bothFormats = (...paths: string[]) => paths.flatMap((path) => [step(`GET ${path}`), inXml(`GET ${path}`)]);

const AGREED: Record<string, Step[]> = {
  'an empty registry': bothFormats(
    'apps',
    'apps/',
    'v2/apps',
    'apps/delta',
    'apps/none',
    'apps/none/x',
    'instances/x',
    'vips/x',
    'svips/x',
  ),
  'a record with every field': [
    register('full', 'host:full:8080', {
      sid: 's1',
      status: 'UP',
      port: { $: 8080, '@enabled': 'true' },
      securePort: { $: 8443, '@enabled': 'true' },
      countryId: 2,
      leaseInfo: { renewalIntervalInSecs: 10, durationInSecs: 600 },
      appGroupName: 'group',
      asgName: 'asg',
      metadata: { build_no: '7', 'a/b': '<&>"\'', '1x': '', a$b: 'é', weight: 5, on: true },
      homePageUrl: 'http://host/',
      statusPageUrl: 'http://host/info',
      healthCheckUrl: 'http://host/health',
      secureHealthCheckUrl: 'https://host/health',
      vipAddress: 'one,two',
      secureVipAddress: 'safe',
      unknownKey: 'x',
    }),
    ...bothFormats('apps', 'apps/delta', 'apps/Full/', 'v2/apps/FULL/host%3Afull%3A8080', 'instances/host:full:8080'),
    ...bothFormats('vips/two', 'vips/TWO', 'vips/one,two', 'svips/safe', 'svips/one'),
    step('GET apps', { 'accept-encoding': 'gzip' }),
    inXml('GET apps/delta', { 'accept-encoding': 'gzip', accept: '*/*' }),
    step('GET apps/full', { 'accept-encoding': 'gzip' }),
    ...['apps', 'apps/delta', 'apps/full', 'vips/one'].flatMap((path) => [
      step(`GET ${path}`, COMPACT),
      inXml(`GET ${path}`, COMPACT),
    ]),
  ],
  'ids that are implied': [
    register('implied', undefined, { hostName: 'by-host' }),
    register('implied', undefined, {
      hostName: 'amazon',
      dataCenterInfo: { ...AMAZON, metadata: { 'instance-id': 'i-1', 'ami-id': 'a' } },
    }),
    register('implied', 'explicit', { dataCenterInfo: { ...AMAZON, metadata: { 'availability-zone': 'z' } } }),
    register('implied', undefined, { hostName: 'old', metadata: { instanceId: 'spring' } }),
    ...['by-host', 'i-1', 'amazon', 'explicit', 'old:spring', 'old'].map((id) => step(`PUT apps/implied/${id}`)),
    ...bothFormats('apps/implied'),
    step('GET apps/implied', COMPACT),
  ],
  'what each client sends': [
    register('clients', 'spring', {
      sid: 'na',
      appGroupName: null,
      asgName: null,
      isCoordinatingDiscoveryServer: false,
      lastDirtyTimestamp: 1000,
      metadata: { '@class': 'java.util.Collections$EmptyMap' },
    }),
    register('clients', 'fargo', {
      status: '',
      overriddenstatus: '',
      port: { $: '80', '@enabled': 'true' },
      securePort: { $: '0', '@enabled': 'false' },
      homePageUrl: '',
      countryId: 0,
      leaseInfo: { renewalIntervalInSecs: 0, durationInSecs: 0 },
      dataCenterInfo: { '@class': 'com.netflix.appinfo.MyDataCenterInfo', name: 'MyOwn' },
      lastDirtyTimestamp: undefined,
    }),
    register('clients', 'steeltoe', {
      overriddenstatus: 'UNKNOWN',
      leaseInfo: {
        renewalIntervalInSecs: 30,
        durationInSecs: 600,
        registrationTimestamp: '0',
        lastRenewalTimestamp: '0',
      },
    }),
    registerXml(
      'clients',
      '<instanceId>fargo-xml</instanceId><status>up</status><port enabled="true">80</port><securePort enabled="false">0</securePort><vipAddress></vipAddress><dataCenterInfo><name>MyOwn</name><metadata><ami-id></ami-id></metadata></dataCenterInfo><metadata><build__no>7</build__no><a_b>x</a_b></metadata>',
    ),
    {
      ...step('PUT apps/clients/spring?status=UP&lastDirtyTimestamp=1000', { 'content-type': 'application/json' }),
      body: '{}',
    },
    ...bothFormats('apps/clients'),
  ],
  'heartbeats from ahead and behind': [
    register('beat', 'b'),
    ...[999, 1000, 1001].flatMap((stamp) =>
      [{}, PEER].map((from) => step(`PUT apps/beat/b?lastDirtyTimestamp=${stamp}`, from)),
    ),
    step('PUT apps/beat/B'),
    step('PUT apps/beat/b/metadata?a=1&a=2&b&c=x+y'),
    ...bothFormats('apps/beat/b'),
  ],
  'bad requests': [
    ...['hostName', 'ipAddr', 'app'].flatMap((field) => [
      register('bad', 'x', { [field]: undefined }),
      register('bad', 'x', { [field]: '' }),
    ]),
    register('bad', 'x', { app: 'other' }),
    register('bad', 'x', { dataCenterInfo: { '@class': OWN['@class'] } }),
    { ...register('bad', 'x'), body: '{' },
    register('bad', 'x', {}, { 'content-type': 'text/plain' }),
    step('GET apps', { accept: 'text/html' }),
    step('PATCH apps'),
    ...[
      'DELETE apps/bad/x',
      'PUT apps/bad/x/status?value=UP',
      'DELETE apps/bad/x/status',
      'PUT apps/bad/x/metadata?a=1',
      'GET apps/bad',
    ].map((line) => step(line)),
  ],
};

/** The differences that docs/reference/eureka.md lists and that show in a status: Eureka's, then Rollcall's. */
const DIFFERENT: [string, Step, number, number][] = [
  ['a plain numeric port', register('diff', 'x', { port: 8080 }), 400, 204],
  ['no data centre', register('diff', 'x', { dataCenterInfo: undefined }), 400, 204],
  [
    'a gzipped body',
    { ...register('diff', 'x', {}, { 'content-encoding': 'gzip' }), body: gzipSync(register('diff', 'x').body!) },
    400,
    204,
  ],
  ['a port beyond 65535', register('diff', 'x', { port: { $: 70_000, '@enabled': 'true' } }), 204, 400],
  ['an empty metadata key', register('diff', 'x', { metadata: { '': 'x' } }), 204, 400],
  ['a status that is none', step('PUT apps/diff/x/status?value=sideways'), 500, 400],
  ['a timestamp that is none', step('PUT apps/diff/x?lastDirtyTimestamp=soon'), 500, 400],
  ['a doubled slash', step('GET apps//diff'), 404, 200],
  ['an encoded slash in an id', step('GET apps/diff/a%2Fb'), 400, 404],
  ['the status document in JSON', step('GET status'), 500, 200],
  ['an auto-scaling group', step('PUT asg/x/status?value=ENABLED'), 400, 404],
];

describe.each(TRAINS)('beside the Eureka server of Spring Cloud %s', (train) => {
  let urls: string[];
  const sendToBoth = ({ path, ...options }: Step) =>
    Promise.all(urls.map((url) => call(`${url}/eureka/${path}`, options)));

  async function expectAgreement(steps: Step[]) {
    for (const each of steps) {
      const request = `${each.method} ${each.path} ${JSON.stringify(each.headers)} ${each.body ?? ''}`;
      const [java, ours] = (await sendToBoth(each)).map((reply) => ({ request, ...normalize(reply, each.path) }));
      expect(ours).toEqual(java);
    }
  }

  beforeAll(async () => {
    // The writes include heartbeats from strangers, which would be taken for signs of a restart.
    const ours = runRegistry(['--rollcall.registry.recovery-time=0']);
    urls = (await Promise.all([runEurekaServer(train), ours])).map(({ url }) => url);
  });

  it.each(Object.keys(AGREED))('agrees on %s', (name) => expectAgreement(AGREED[name]));

  it('writes an XML record byte for byte the same', async () => {
    const [java, ours] = (await sendToBoth(inXml('GET apps/clients/spring'))).map(({ text }) =>
      text.replace(/\d{13}/g, 'time'),
    );
    expect(ours).toContain('<instanceId>spring</instanceId>');
    expect(ours).toBe(java);
  });

  it.each([1, 2, 3].map((offset) => Number(process.env.SEED ?? 1) * 1_000 + offset))(
    'agrees on 150 random writes, seed %i',
    (seed) => expectAgreement(randomSteps(seededRandom(seed), `seed${seed}`, 150)),
  );

  it.each(DIFFERENT)('differs on purpose on %s', async (_name, each, java, ours) => {
    expect((await sendToBoth(each)).map(({ status }) => status)).toEqual([java, ours]);
  });

  it('differs on purpose in keeping an override to its own app', async () => {
    for (const each of [
      register('first', 'shared'),
      step('PUT apps/first/shared/status?value=DOWN'),
      register('second', 'shared'),
    ])
      await sendToBoth(each);
    expect((await sendToBoth(step('GET apps/second/shared'))).map(({ json }) => json.instance.status)).toEqual([
      'DOWN',
      'UP',
    ]);
  });
});
