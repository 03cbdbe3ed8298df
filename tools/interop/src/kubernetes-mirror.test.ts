import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';
import { mirroredAt } from './mirrored-fleet';
import { MANIFESTS, runApiServer } from './peers/kubernetes';

// Kubernetes refuses loopback addresses, so these are from a range that is kept for examples. Nothing dials them.
jest.setTimeout(180_000);

const CORE = '/api/v1/namespaces/rollcall';
const slicesOf = (namespace: string) => `/apis/discovery.k8s.io/v1/namespaces/${namespace}/endpointslices`;
let cluster: Awaited<ReturnType<typeof runApiServer>>;

async function send(method: string, path: string, body?: object) {
  const reply = await cluster.api(method, path, body);
  expect(reply).toMatchObject({ status: expect.any(Number), text: expect.not.stringContaining('"Failure"') });
  return reply.json;
}

function addSlice(namespace: string, service: string, labels = {}) {
  return send('POST', slicesOf(namespace), {
    metadata: { name: service, labels: { 'kubernetes.io/service-name': service, ...labels } },
    addressType: 'IPv4',
    ports: [{ name: '', port: 80 }],
    endpoints: [{ addresses: ['192.0.2.1'] }],
  });
}

/** As a pod of the manifests would run it, with only the rights that they give. */
async function runInPod() {
  const { status } = await send('POST', `${CORE}/serviceaccounts/registry/token`, { spec: {} });
  const folder = folderWith({ token: status.token, 'ca.crt': cluster.ca, namespace: 'rollcall' });
  const env = { KUBECONFIG: '', KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: String(cluster.port) };
  return runRegistry(['--kubernetes', `--rollcall.registry.kubernetes.service-account-folder=${folder}`], { env });
}

async function applyManifests() {
  const folder = folderWith();
  cpSync(MANIFESTS, folder, { recursive: true });
  const file = join(folder, 'kustomization.yaml');
  writeFileSync(file, readFileSync(file, 'utf8').replace('components: []', 'components: [mirror]'));
  const applied = await cluster.kubectl('apply', '--validate=strict', '--warnings-as-errors', '-k', folder);
  expect(applied).toMatchObject({ code: 0, stderr: '' });
}

beforeAll(async () => {
  cluster = await runApiServer();
  await applyManifests();
}, 180_000);

it("follows a pod from its start to its end, as Kubernetes' own controller lists it", async () => {
  cluster.runControllers();
  const { url } = await runInPod();
  const mirror = mirroredAt(url);
  await send('POST', '/api/v1/nodes', {
    metadata: { name: 'node-1', labels: { 'topology.kubernetes.io/zone': 'zone-a' } },
  });
  await send('POST', `${CORE}/services`, {
    metadata: { name: 'orders', labels: { 'app.kubernetes.io/version': '2.0.0' } },
    spec: {
      selector: { app: 'orders' },
      ports: [
        { name: 'metrics', port: 9090 },
        { name: 'http', port: 80, targetPort: 'web' },
      ],
    },
  });
  const securityContext = {
    runAsNonRoot: true,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ['ALL'] },
    seccompProfile: { type: 'RuntimeDefault' },
  };
  const container = { name: 'orders', image: 'orders', ports: [{ name: 'web', containerPort: 3000 }], securityContext };
  const pod = {
    metadata: { name: 'orders-1', labels: { app: 'orders' } },
    spec: { nodeName: 'node-1', containers: [container] },
  };
  await eventually(() => send('POST', `${CORE}/pods`, pod), 60_000);
  const setReady = (status: string) =>
    send('PATCH', `${CORE}/pods/orders-1/status`, {
      status: { phase: 'Running', podIP: '192.0.2.7', conditions: [{ type: 'Ready', status }] },
    });
  const id = 'orders-1.rollcall:3000';

  await setReady('False');
  await mirror.shows('orders', { [id]: 'STARTING' });
  await setReady('True');
  await mirror.shows('orders', { [id]: 'UP' });
  expect(await eurekaAt(url).instancesOf('orders')).toMatchObject([
    {
      ipAddr: '192.0.2.7',
      port: { $: 3000 },
      vipAddress: 'orders',
      metadata: { zone: 'zone-a', version: '2.0.0', namespace: 'rollcall', 'rollcall.source': 'kubernetes' },
    },
  ]);
  await setReady('False');
  await mirror.shows('orders', { [id]: 'DOWN' });
  await send('DELETE', `${CORE}/pods/orders-1?gracePeriodSeconds=300`);
  await mirror.shows('orders', { [id]: 'OUT_OF_SERVICE' });
  await send('DELETE', `${CORE}/pods/orders-1?gracePeriodSeconds=0`);
  await mirror.shows('orders', {});
});

it("reads every page of the namespaces and labels that are named, by a kubeconfig, without the cluster's own", async () => {
  await send('POST', '/api/v1/namespaces', { metadata: { name: 'shop' } });
  const names = Array.from({ length: 120 }, (_, index) => `service-${index}`);
  for (const name of names) await addSlice('shop', name, { team: 'shop' });
  await addSlice('shop', 'database', { team: 'data' });
  await addSlice('shop', 'private', { team: 'shop', 'rollcall.mirror': 'false' });
  await addSlice('kube-system', 'kube-dns', { team: 'shop' });
  await addSlice('default', 'kubernetes', { team: 'shop' });
  const settings = { kubeconfig: cluster.kubeconfig, namespaces: '*', labels: 'team=shop' };
  const { url } = await runRegistry(
    Object.entries(settings).map(([key, value]) => `--rollcall.registry.kubernetes.${key}=${value}`),
  );
  expect(await mirroredAt(url).names()).toEqual(names.map((name) => name.toUpperCase()).sort());

  await send('PATCH', `${slicesOf('shop')}/service-1`, { metadata: { labels: { team: 'other' } } });
  await mirroredAt(url).shows('service-1', {});
});

it('keeps its list while the server is down or refuses it, says so, and catches up', async () => {
  await addSlice('rollcall', 'stays');
  await addSlice('rollcall', 'leaves');
  const mirror = mirroredAt((await runInPod()).url);
  const binding = '/apis/rbac.authorization.k8s.io/v1/namespaces/rollcall/rolebindings/rollcall-mirror';
  await send('DELETE', binding);

  await cluster.server.stop('SIGKILL');
  await mirror.failsWith(/ECONNREFUSED/);
  await cluster.start();
  await send('DELETE', `${slicesOf('rollcall')}/leaves`);
  await mirror.failsWith(/403.*cannot list resource "endpointslices"/);
  expect(await mirror.names()).toEqual(['LEAVES', 'STAYS']);

  await applyManifests();
  await mirror.isUp();
  expect(await mirror.names()).toEqual(['STAYS']);
});
