import {
  createInstance,
  type Discovery,
  encodeInstance,
  type Instance,
  type InstanceFields,
  type Logger,
} from '@rollcall/core';
import { call, type Call } from './sockets';

export const JSON_HEADERS = { accept: 'application/json', 'content-type': 'application/json' };

export function instance(app: string, id: string, fields: Partial<InstanceFields> = {}): Instance {
  return createInstance({ app, id, hostName: '127.0.0.1', vipAddress: app.toLowerCase(), ...fields });
}

export function instanceAt(app: string, port: number, fields: Partial<InstanceFields> = {}): Instance {
  return instance(app, `${app}:${port}`, { port: { number: port, enabled: true }, ...fields });
}

/** A discovery whose contents the test sets. */
export function fixedDiscovery(...initial: Instance[]): Discovery & { set(...instances: Instance[]): void } {
  let up = new Map<string, Instance[]>();
  let names: string[] = [];
  const listeners = new Set<() => void>();
  const set = (...instances: Instance[]) => {
    names = [...new Set(instances.map(({ app }) => app.toLowerCase()))];
    up = new Map(
      names.map((name) => [name, instances.filter(({ app, status }) => app === name.toUpperCase() && status === 'UP')]),
    );
    for (const listener of listeners) listener();
  };
  set(...initial);
  const subscribe = (listener: () => void) => (listeners.add(listener), () => void listeners.delete(listener));
  return { set, subscribe, services: () => names, instances: (service) => up.get(service.toLowerCase()) ?? [] };
}

export function recordingLogger(): Logger & {
  lines: { level: string; message: string; fields: object }[];
  said(level: string): string[];
} {
  const lines: { level: string; message: string; fields: object }[] = [];
  const method = (level: string) => (fields: object, message: string) => void lines.push({ level, message, fields });
  const said = (wanted: string) => lines.filter(({ level }) => level === wanted).map(({ message }) => message);
  return { lines, said, debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}

/** Eureka's routes at a registry, in JSON unless the call says otherwise. */
export function eurekaAt(url: string, defaults: Call = {}) {
  const send = (method: string, path: string, options: Call = {}) =>
    call(`${url}/eureka/${path}`, {
      ...defaults,
      method,
      ...options,
      headers: { ...JSON_HEADERS, ...defaults.headers, ...options.headers },
    });
  return {
    send,
    get: (path: string, options?: Call) => send('GET', path, options),
    register: (record: Instance) =>
      send('POST', `apps/${encodeURIComponent(record.app)}`, { body: encodeInstance(record, 'json') }),
    /** The wire records of an app. */
    instancesOf: async (app: string) => (await send('GET', `apps/${app}`)).json?.application?.instance ?? [],
  };
}
