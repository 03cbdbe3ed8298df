import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { Program } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';

/** Balances over an app's SRV records, and is ready once `readyPath` is answered through it. */
export async function runHaproxy(dnsPort: string, app: string, readyPath: string) {
  const port = await freePort();
  // As in docs/reference/dns.md, but without retries, which would hide a call to an instance that has left.
  const config = `
defaults
  mode http
  retries 0
  timeout connect 2s
  timeout client 30s
  timeout server 30s
resolvers rollcall
  nameserver registry tcp@127.0.0.1:${dnsPort}
  accepted_payload_size 65535
listen ${app}
  bind 127.0.0.1:${port}
  server-template instance 10 _${app}._tcp.service.rollcall resolvers rollcall resolve-opts allow-dup-ip init-addr none
`;
  const haproxy = new Program('haproxy', ['-db', '-f', join(folderWith({ 'haproxy.cfg': config }), 'haproxy.cfg')]);
  const url = `http://127.0.0.1:${port}`;
  await haproxy.until(async () => expect((await call(url + readyPath)).status).toBe(200));
  return Object.assign(haproxy, { url });
}
