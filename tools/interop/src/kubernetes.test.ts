import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { node, rollcall } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { parseAllDocuments } from 'yaml';
import { MANIFESTS, outcome, runApiServer } from './peers/kubernetes';
import { installed } from './peers/programs';

it("has manifests that Kubernetes' API server takes with no warning, under the restricted pod policy", async () => {
  const { kubectl } = await runApiServer();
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
