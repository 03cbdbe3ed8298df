import { join } from 'node:path';
import { node, Program, ROOT } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { runSpringService, TRAINS } from './java';

interface Seen {
  id: string;
  metadata: Record<string, string>;
}

/** A service on someone else's Eureka client. */
export interface ClientPeer {
  program: Program;
  app: string;
  /** The instances of an app that its own cache has as UP. */
  sees(app: string): Promise<Seen[]>;
  /** What it has logged about failures. */
  complaints(): string[];
}

function printingPeer(program: Program, app: string): ClientPeer {
  return {
    program,
    app,
    sees: async (name) => program.logs.at(-1).view[name.toUpperCase()] ?? [],
    complaints: () => program.stderr.split('\n').filter(Boolean),
  };
}

async function springPeer(train: string, eurekaUrl: string): Promise<ClientPeer> {
  const program = await runSpringService(train, eurekaUrl);
  return {
    program,
    app: 'spring-service',
    sees: async (name) => (await call(`${program.url}/instances/${name}`)).json,
    complaints: () => program.stdout.split('\n').filter((line) => /(WARN|ERROR).*(netflix|c\.n\.d|eureka)/i.test(line)),
  };
}

const interop = (path: string) => join(ROOT, 'tools/interop', path);

const fargoPeer = (format: string) => async (url: string) => {
  const args = [url.replace(/\/$/, ''), String(await freePort()), format];
  return printingPeer(new Program(interop('go/target/service'), args, { env: { NO_PROXY: '*' } }), 'go-service');
};

export const CLIENTS: Record<string, (eurekaUrl: string) => Promise<ClientPeer>> = {
  ...Object.fromEntries(TRAINS.map((train) => [`Spring Cloud ${train}`, (url: string) => springPeer(train, url)])),
  'py-eureka-client': async (url) => {
    const args = [interop('python/service.py'), url, String(await freePort())];
    return printingPeer(
      new Program(interop('python/.venv/bin/python'), args, { env: { NO_PROXY: '*' } }),
      'python-service',
    );
  },
  'eureka-js-client': async (url) =>
    printingPeer(node([interop('node/service.js'), url, String(await freePort())]), 'js-service'),
  'fargo, in XML': fargoPeer('xml'),
  'fargo, in JSON': fargoPeer('json'),
};
