import type { Call } from '@rollcall/testing/sockets';

/** One request, with its path after `/eureka/`. */
export type Step = Call & { method: string; path: string };

const JSON_TYPE = { 'content-type': 'application/json' };
export const OWN = { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' };
export const PEER = { 'x-netflix-discovery-replication': 'true' };

export function step(line: string, headers = {}): Step {
  const [method, path] = line.split(' ');
  return { method, path, headers: { accept: 'application/json', ...headers } };
}

export function inXml(line: string, headers = {}): Step {
  return { ...step(line), headers };
}

export function register(app: string, instanceId: string | undefined, fields = {}, headers = {}): Step {
  const instance = {
    instanceId,
    app,
    hostName: 'host',
    ipAddr: '127.0.0.1',
    dataCenterInfo: OWN,
    lastDirtyTimestamp: '1000',
    ...fields,
  };
  return {
    method: 'POST',
    path: `apps/${app}`,
    headers: { ...JSON_TYPE, ...headers },
    body: JSON.stringify({ instance }),
  };
}

export function registerXml(app: string, inner: string): Step {
  const body = `<instance><app>${app}</app><hostName>host</hostName><ipAddr>127.0.0.1</ipAddr>${inner}</instance>`;
  return { method: 'POST', path: `apps/${app}`, headers: { 'content-type': 'application/xml' }, body };
}

/** Writes of every kind to a few instances, each followed by a read of what it did. */
export function randomSteps(random: () => number, prefix: string, count: number): Step[] {
  const pick = <T>(...choices: T[]) => choices[Math.floor(random() * choices.length)];
  const status = () => pick('UP', 'UP', 'DOWN', 'STARTING', 'OUT_OF_SERVICE', 'UNKNOWN');
  const stamp = () => pick(1000, 2000, 2000, 3000);
  return Array.from({ length: count }).flatMap(() => {
    const app = `${prefix}-${pick('a', 'b')}`;
    // Ids differ between the apps, as Eureka would share their overrides.
    const id = `${app}:${pick(1, 2)}`;
    const path = `apps/${app}/${id}`;
    const registration = () =>
      register(
        app,
        id,
        {
          status: status(),
          overriddenStatus: pick('UNKNOWN', 'UNKNOWN', 'UNKNOWN', status()),
          lastDirtyTimestamp: stamp(),
          metadata: { turn: pick('x', 'y') },
        },
        pick({}, {}, PEER),
      );
    const write = pick(
      registration,
      registration,
      registration,
      () => step(`PUT ${path}${pick('', `?status=${status()}&lastDirtyTimestamp=${stamp()}`)}`, pick({}, PEER)),
      () => step(`PUT ${path}/status?value=${status()}${pick('', `&lastDirtyTimestamp=${stamp()}`)}`),
      () => step(`DELETE ${path}/status${pick('', `?value=${status()}`)}`),
      () => step(`PUT ${path}/metadata?${pick('turn', 'extra')}=${pick('p', 'q')}`),
      () => step(`DELETE ${path}`),
    );
    return [
      write(),
      step(`GET ${path}`),
      pick(step, inXml)(`GET ${pick(`apps/${app}`, `apps/${app}`, 'apps', 'apps/delta')}`),
    ];
  });
}
