import { node, programFile } from './processes';
import { call, type Call, type Reply } from './sockets';

export const SESSION_KEY = 'k'.repeat(32);
export const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

/** The settings for signing in at that provider. */
export function signInSettings(issuer: string, keys = [SESSION_KEY]): string {
  return `spring.security.oauth2.client:
  provider.company.issuer-uri: ${issuer}
  registration.company: { client-id: shop, client-secret: shop-secret, scope: [openid, profile] }
rollcall.gateway.sign-in.session-keys: [${keys}]
`;
}

/** See the program for its options. */
export async function runProvider(port: number, gateways: string[], options = {}) {
  const program = node([programFile('oidc-provider.mjs'), JSON.stringify({ port, gateways, ...options })]);
  const grants = (): string[] => program.logs.flatMap(({ grant }) => grant ?? []);
  return Object.assign(program, { url: await program.listening('provider'), grants });
}

/** Keeps cookies as a browser does, for all the ports of one host. */
export class Visitor {
  cookies = new Map<string, string>();

  get cookieHeader(): string {
    return Array.from(this.cookies, ([name, value]) => `${name}=${value}`).join('; ');
  }

  copy(): Visitor {
    return Object.assign(new Visitor(), { cookies: new Map(this.cookies) });
  }

  async call(url: string, options: Call = {}): Promise<Reply> {
    const cookies = this.cookies.size > 0 && { cookie: this.cookieHeader };
    const reply = await call(url, { maxHeaderSize: 100_000, ...options, headers: { ...cookies, ...options.headers } });
    for (const line of reply.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!;
      if (value === '' || /max-age=0/i.test(line)) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    return reply;
  }

  /** Follows redirects, and signs in where the provider asks. It stops before a URL that matches `until`. */
  async navigate(start: string, user = 'ann', until = /^$/): Promise<Reply & { url: string }> {
    let url = start;
    for (let hops = 0; hops < 12; hops++) {
      const body = url.includes('/interaction/') ? `username=${user}` : undefined;
      const reply = await this.call(url, { method: body ? 'POST' : 'GET', body, headers: NAVIGATION });
      if (!reply.headers.location) return { ...reply, url };
      url = new URL(reply.headers.location, url).href;
      if (until.test(url)) return { ...reply, url };
    }
    throw new Error(`The redirects from ${start} do not end.`);
  }
}
