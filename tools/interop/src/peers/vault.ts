import { call, freePort, serve } from '@rollcall/testing/sockets';
import { installed } from './programs';

const READER = 'path "secret/data/*" { capabilities = ["read"] }\npath "old/*" { capabilities = ["read"] }';

/** A server in memory whose root token is `root`. `bao` is OpenBao, which has the namespaces that free Vault lacks. */
export async function runEmptyVault(name: 'vault' | 'bao') {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const flags = ['-dev', '-dev-no-store-token', '-dev-root-token-id=root', `-dev-listen-address=127.0.0.1:${port}`];
  const vault = installed(name, ['server', ...flags]);
  await vault.until(() => expect(vault.stdout).toContain('Development mode should NOT'));
  const post = async (path: string, body: object = {}) => {
    const reply = await call(`${url}/v1/${path}`, {
      method: 'POST',
      headers: { 'x-vault-token': 'root' },
      body: JSON.stringify(body),
    });
    if (reply.status >= 300) throw new Error(reply.text);
    return reply.status === 204 ? undefined : reply.json;
  };
  return { vault, url, port, post };
}

/** A real Vault with these secrets in KV version 2 at `secret/`, and version 1 at `old/`. */
export async function runVault(secrets: Record<string, object>, name: 'vault' | 'bao' = 'vault') {
  const { vault, url, port, post } = await runEmptyVault(name);
  await post('sys/mounts/old', { type: 'kv' });
  await post('sys/policies/acl/reader', { policy: READER });
  for (const [key, data] of Object.entries(secrets)) {
    await vault.until(() => post(`secret/data/${key}`, { data }));
    await post(`old/${key}`, data);
  }
  const token = async (options = {}): Promise<string> =>
    (await post('auth/token/create', { policies: ['reader'], ...options })).auth.client_token;

  /** Each role has a mount of its own, and so its own lockout and leases. */
  const appRole = async (options = {}, path = 'approle') => {
    await post(`sys/auth/${path}`, { type: 'approle' });
    await post(`auth/${path}/role/config`, { token_policies: ['reader'], ...options });
    await post(`auth/${path}/role/config/role-id`, { role_id: 'config-role' });
    const { secret_id: secretId } = (await post(`auth/${path}/role/config/secret-id`)).data;
    return { roleId: 'config-role', secretId, path };
  };

  /** Vault asks Kubernetes whose token it was shown. That one answer comes from a stand-in. */
  const kubernetes = async () => {
    const username = 'system:serviceaccount:team:config';
    const account = { name: 'config', uid: 'c0ffee' };
    const claims = { sub: username, aud: ['vault'], 'kubernetes.io': { namespace: 'team', serviceaccount: account } };
    const part = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const cluster = await serve((_request, response) => {
      const status = { authenticated: true, audiences: ['vault'], user: { username, uid: account.uid } };
      response.writeHead(201, { 'content-type': 'application/json' }).end(JSON.stringify({ status }));
    });
    await post('sys/auth/cluster', { type: 'kubernetes' });
    await post('auth/cluster/config', { kubernetes_host: cluster.url, disable_local_ca_jwt: true });
    await post('auth/cluster/role/config', {
      bound_service_account_names: 'config',
      bound_service_account_namespaces: 'team',
      audience: 'vault',
      token_policies: ['reader'],
    });
    return { role: 'config', path: 'cluster', jwt: `${part({ alg: 'RS256' })}.${part(claims)}.c2lnbmF0dXJl` };
  };
  const seal = () => post('sys/seal');
  const unseal = () => post('sys/unseal', { key: /Unseal Key: (\S+)/.exec(vault.stdout)![1] });
  return { url, port, post, token, appRole, kubernetes, seal, unseal };
}
