import { generateKeyPairSync } from 'node:crypto';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificate, folderWith } from '@rollcall/testing/files';
import { node, type Program, rollcall, ROOT } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { parseAllDocuments } from 'yaml';
import { installed } from './peers/programs';

const MANIFESTS = join(ROOT, 'deploy/kubernetes');

async function outcome(program: Program) {
  return { code: await program.exited, stdout: program.stdout, stderr: program.stderr };
}

/** Kubernetes' own API server, with no node behind it. It checks and stores manifests, and runs nothing. */
async function runApiServer() {
  const [port, etcdPort, peerPort] = [await freePort(), await freePort(), await freePort()];
  const accounts = generateKeyPairSync('rsa', { modulusLength: 2_048 }).privateKey.export({
    type: 'pkcs1',
    format: 'pem',
  });
  const folder = folderWith({
    ...(await certificate('kubernetes')),
    accounts,
    tokens: 'secret,admin,1,system:masters\n',
    empty: '',
  });
  const [etcd, peer] = [etcdPort, peerPort].map((each) => `http://127.0.0.1:${each}`);
  const words = (text: string) => text.split(/\s+/);
  installed(
    'etcd',
    words(`--data-dir=${folder}/etcd --listen-client-urls=${etcd} --advertise-client-urls=${etcd}
      --listen-peer-urls=${peer} --initial-advertise-peer-urls=${peer} --initial-cluster=default=${peer}`),
  );
  const server = installed(
    'kube-apiserver',
    words(`--etcd-servers=${etcd} --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --secure-port=${port}
      --endpoint-reconciler-type=none --tls-cert-file=${folder}/cert --tls-private-key-file=${folder}/key
      --token-auth-file=${folder}/tokens --service-cluster-ip-range=10.96.0.0/24 --service-account-issuer=test
      --service-account-key-file=${folder}/accounts --service-account-signing-key-file=${folder}/accounts`),
  );
  const access = words(`--kubeconfig=${folder}/empty --cache-dir=${folder}/cache --server=https://127.0.0.1:${port}
    --certificate-authority=${folder}/cert --token=secret`);
  const kubectl = (...args: string[]) => outcome(installed('kubectl', [...access, ...args]));
  await server.until(async () => expect((await kubectl('get', '--raw=/readyz')).stdout).toBe('ok'));
  return kubectl;
}

it("has manifests that Kubernetes' API server takes with no warning, under the restricted pod policy", async () => {
  const kubectl = await runApiServer();
  const apply = (folder: string) => kubectl('apply', '--validate=strict', '--warnings-as-errors', '-k', folder);
  expect(await apply(MANIFESTS)).toMatchObject({ code: 0, stderr: '' });

  for (const [right, wrong, complaint] of [
    ['readinessProbe', 'readynessProbe', 'unknown field'],
    ['runAsNonRoot: true', 'runAsNonRoot: false', 'would violate PodSecurity'],
  ]) {
    const file = join(folderWith(), 'gateway.yaml');
    cpSync(MANIFESTS, join(file, '..'), { recursive: true });
    writeFileSync(file, readFileSync(file, 'utf8').replace(right, wrong));
    expect(await apply(join(file, '..'))).toMatchObject({ code: 1, stderr: expect.stringContaining(complaint) });
  }
}, 120_000);

it("has containers whose commands, variables and probes work as this machine's processes", async () => {
  const objects = parseAllDocuments((await outcome(installed('kubectl', ['kustomize', MANIFESTS]))).stdout).map(
    (each) => each.toJS(),
  );
  const dataOf = (name: string) =>
    objects.find(({ kind, metadata }) => kind === 'ConfigMap' && metadata.name === name).data;
  const registryPort = await freePort();

  const run = async (name: string, ports: Record<string, number>) => {
    const pod = objects.find(({ spec, metadata }) => spec?.template && metadata.name === name).spec.template.spec;
    const [{ args, env = [], envFrom, volumeMounts = [], ...container }] = pod.containers;
    const mounted = (arg: string) =>
      volumeMounts.reduce((path: string, mount) => {
        const source = pod.volumes?.find((volume) => volume.name === mount.name).configMap;
        return path.replace(mount.mountPath, () => folderWith(source ? dataOf(source.name) : {}));
      }, arg);
    const variables = [
      ...Object.keys(dataOf(envFrom[0].configMapRef.name)).map((key) => [
        key,
        `http://127.0.0.1:${registryPort}/eureka/`,
      ]),
      ...env.map(({ name, value }) => [name, value === undefined || value === '0.0.0.0' ? '127.0.0.1' : value]),
      ['SERVER_PORT', ports.http],
      ...(ports.admin ? [['MANAGEMENT_SERVER_PORT', ports.admin]] : []),
    ];
    const [command, ...rest] = args.map(mounted);
    const program = (command === 'node' ? node : rollcall)(rest, { env: Object.fromEntries(variables) });
    for (const { httpGet } of [container.startupProbe, container.readinessProbe, container.livenessProbe].filter(
      Boolean,
    )) {
      const url = `http://127.0.0.1:${ports[httpGet.port]}${httpGet.path}`;
      await program.until(async () => expect((await call(url)).status).toBe(200));
    }
    return program;
  };

  const gatewayPorts = { http: await freePort(), admin: await freePort() };
  const programs = [
    await run('registry', { http: registryPort }),
    await run('provider', { http: await freePort() }),
    await run('gateway', gatewayPorts),
  ];
  expect((await call(`http://127.0.0.1:${gatewayPorts.http}/payments/42`)).json).toMatchObject({ id: 42 });
  for (const program of programs.reverse()) expect([await program.stop(), program.warnings]).toEqual([0, []]);
});
