import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificate, folderWith } from '@rollcall/testing/files';
import { type Program, ROOT } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { installed } from './programs';

export const MANIFESTS = join(ROOT, 'deploy/kubernetes');

const words = (text: string) => text.split(/\s+/);

export async function outcome(program: Program) {
  return { code: await program.exited, stdout: program.stdout, stderr: program.stderr };
}

/** Kubernetes' own API server, with no node behind it. It checks and stores objects, and runs nothing. */
export async function runApiServer() {
  const [port, etcdPort, peerPort] = [await freePort(), await freePort(), await freePort()];
  const url = `https://127.0.0.1:${port}`;
  const accounts = generateKeyPairSync('rsa', { modulusLength: 2_048 }).privateKey.export({
    type: 'pkcs1',
    format: 'pem',
  });
  const folder = folderWith({
    ...(await certificate('kubernetes')),
    accounts,
    tokens: 'secret,admin,1,system:masters\n',
  });
  const ca = readFileSync(join(folder, 'cert'));
  const kubeconfig = join(folder, 'kubeconfig');
  writeFileSync(
    kubeconfig,
    `apiVersion: v1\nkind: Config\ncurrent-context: test\ncontexts: [{ name: test, context: { cluster: test, user: admin } }]
clusters: [{ name: test, cluster: { server: "${url}", certificate-authority: cert } }]
users: [{ name: admin, user: { token: secret } }]`,
  );
  const [etcd, peer] = [etcdPort, peerPort].map((each) => `http://127.0.0.1:${each}`);
  installed(
    'etcd',
    words(`--data-dir=${folder}/etcd --listen-client-urls=${etcd} --advertise-client-urls=${etcd}
      --listen-peer-urls=${peer} --initial-advertise-peer-urls=${peer} --initial-cluster=default=${peer}`),
  );
  const kubectl = (...args: string[]) =>
    outcome(installed('kubectl', [`--kubeconfig=${kubeconfig}`, `--cache-dir=${folder}/cache`, ...args]));
  const api = (method: string, path: string, body?: object) => {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { authorization: 'Bearer secret', 'content-type': type };
    return call(url + path, { method, ca, headers, body: body && JSON.stringify(body) });
  };
  const start = async () => {
    const server = installed(
      'kube-apiserver',
      words(`--etcd-servers=${etcd} --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --secure-port=${port}
        --endpoint-reconciler-type=none --tls-cert-file=${folder}/cert --tls-private-key-file=${folder}/key
        --token-auth-file=${folder}/tokens --authorization-mode=RBAC --service-cluster-ip-range=10.96.0.0/24
        --service-account-issuer=test --service-account-key-file=${folder}/accounts
        --service-account-signing-key-file=${folder}/accounts`),
    );
    await server.until(async () => expect((await api('GET', '/readyz')).text).toBe('ok'), 90_000);
    return server;
  };
  /** Those that turn Services and pods into EndpointSlices. */
  const runControllers = () =>
    installed(
      'kube-controller-manager',
      words(`--kubeconfig=${kubeconfig} --controllers=endpointslice,serviceaccount --leader-elect=false
        --bind-address=127.0.0.1 --secure-port=0`),
    );
  return { port, ca, kubeconfig, kubectl, api, server: await start(), start, runControllers };
}
