import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parseHttpUrl } from '@rollcall/core/addresses';
import { Fields } from '@rollcall/core/codec';
import { quote } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import type { ApiAccess } from './credentials';
import { ExecPlugin } from './exec-plugin';

const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** Paths in it are relative to its own file. */
interface Entry {
  readonly fields: Fields;
  readonly folder: string;
}

/** As with kubectl, the first file that has an entry wins. */
export async function readKubeconfig(paths: readonly string[], context: string | undefined): Promise<ApiAccess> {
  const files = await Promise.all(paths.map(readDocument));
  const find = (kind: string, name: string): Entry => {
    for (const { fields, folder } of files) {
      const items = fields.list(`${kind}s`).map((item) => new Fields(item, `${kind}s`));
      const found = items.find((item) => item.text('name') === name);
      if (found) return { fields: found.object(kind) ?? new Fields({}, kind), folder };
    }
    throw new Error(`${paths.join(', ')} has no ${kind} ${quote(name)}`);
  };
  const current = context ?? files.map(({ fields }) => fields.text('current-context')).find(Boolean);
  if (current === undefined) throw new Error(`${paths.join(', ')} has no current-context`);
  const { fields: chosen } = find('context', current);
  const cluster = find('cluster', chosen.requiredText('cluster'));
  const userName = chosen.text('user');
  const user = userName ? find('user', userName) : { fields: new Fields({}, 'user'), folder: '' };
  const server = parseHttpUrl(cluster.fields.requiredText('server'));
  if (!server) throw cluster.fields.refuse('server', 'is not a URL');
  for (const [{ fields }, key] of [
    [cluster, 'proxy-url'],
    [user, 'auth-provider'],
    [user, 'as'],
    [user, 'username'],
  ] as const)
    if (fields.raw(key) !== undefined) throw fields.refuse(key, 'is not supported');

  const stated = async () => ({
    token: (await contentOf(user, 'tokenFile'))?.toString().trim() ?? user.fields.text('token'),
    tls: {
      ca: await pemOf(cluster, 'certificate-authority'),
      cert: await pemOf(user, 'client-certificate'),
      key: await pemOf(user, 'client-key'),
      servername: cluster.fields.text('tls-server-name'),
      rejectUnauthorized: !cluster.fields.boolean('insecure-skip-tls-verify'),
    },
  });
  await stated();
  const exec = user.fields.object('exec');
  const plugin = exec && new ExecPlugin(exec, user.folder);
  return {
    url: server.origin + server.pathname.replace(/\/+$/, ''),
    namespace: chosen.text('namespace') || 'default',
    async credentials(signal) {
      const [own, given] = [await stated(), await plugin?.credentials(signal)];
      return { token: given?.token ?? own.token, tls: { ...own.tls, ...given?.tls } };
    },
    forget: () => plugin?.forget(),
  };
}

async function readDocument(path: string): Promise<Entry> {
  const { parseDocument } = await import('yaml');
  const bytes = await readFile(path);
  if (bytes.length > MAX_FILE_BYTES) throw new Error(`${path} is larger than ${MAX_FILE_BYTES} bytes`);
  const document = parseDocument(decodeText(bytes));
  // The parser's own message would quote the line, which may hold a key.
  const [error] = document.errors;
  if (error) throw new Error(`${path} is not valid YAML at line ${error.linePos?.[0].line ?? 1}`);
  return { fields: new Fields(document.toJS() ?? {}, ''), folder: dirname(path) };
}

async function contentOf({ fields, folder }: Entry, key: string): Promise<Buffer | undefined> {
  const path = fields.text(key);
  return path ? readFile(resolve(folder, path)) : undefined;
}

async function pemOf(entry: Entry, key: string): Promise<Buffer | undefined> {
  const data = entry.fields.text(`${key}-data`);
  return data ? Buffer.from(data, 'base64') : contentOf(entry, key);
}
