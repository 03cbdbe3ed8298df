import type { IncomingMessage, ServerResponse } from 'node:http';
import { formatAddress, parseHttpUrl } from '@rollcall/core/addresses';
import { sendBody } from '@rollcall/wire/serving';

/** Spring Boot Admin reads an index only if it has one of these types. */
const ACTUATOR_TYPE = /application\/vnd\.spring-boot\.actuator\.v[23]\+json/;

/** Lists the endpoints as Spring Boot does, with a link to each at the address that was asked. */
export function sendIndex({ headers, socket }: IncomingMessage, response: ServerResponse, paths: string[]): void {
  const scheme = 'encrypted' in socket ? 'https' : 'http';
  const local = formatAddress(socket.localAddress ?? '', socket.localPort ?? 0);
  const origin = parseHttpUrl(`${scheme}://${headers.host ?? local}`)?.origin ?? `${scheme}://${local}`;
  const links = paths.map((path) => [
    path.slice('/actuator/'.length).replaceAll('/', '-') || 'self',
    { href: origin + path, templated: false },
  ]);
  const type = ACTUATOR_TYPE.exec(headers.accept ?? '')?.[0] ?? 'application/json';
  sendBody(response, 200, JSON.stringify({ _links: Object.fromEntries(links) as unknown }), { 'content-type': type });
}
