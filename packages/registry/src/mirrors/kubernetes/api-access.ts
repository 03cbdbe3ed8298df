import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import type { ApiAccess } from './credentials';
import { readKubeconfig } from './kubeconfig';
import type { KubernetesOptions } from './options';

export async function apiAccess({ kubeconfig, context, serviceAccountFolder }: KubernetesOptions): Promise<ApiAccess> {
  const { KUBECONFIG = '', KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  const named = kubeconfig === undefined ? KUBECONFIG.split(delimiter).filter(existsSync) : [kubeconfig];
  const isInPod = named.length === 0 && host !== undefined;
  try {
    if (isInPod) return await serviceAccount(`https://${formatAddress(host, Number(port))}`, serviceAccountFolder);
    return await readKubeconfig(named.length > 0 ? named : [join(homedir(), '.kube', 'config')], context);
  } catch (cause) {
    const remedy = isInPod
      ? 'give the pod a service account, with automountServiceAccountToken'
      : 'run in a pod, or check rollcall.registry.kubernetes.kubeconfig';
    const reason = messageOf(cause).replace(/\.$/, '');
    throw new RollcallError('START_FAILED', `There is no way to Kubernetes' API (${reason}); ${remedy}.`, { cause });
  }
}

async function serviceAccount(url: string, folder: string): Promise<ApiAccess> {
  const read = async (name: string): Promise<string> => (await readFile(join(folder, name), 'utf8')).trim();
  const credentials = async () => ({ token: await read('token'), tls: { ca: await read('ca.crt') } });
  await credentials();
  return { url, namespace: await read('namespace'), credentials };
}
