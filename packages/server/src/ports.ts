import type { TlsOptions } from 'node:tls';
import type { SettingsReader } from '@rollcall/core';
import { serverOptionsFrom } from '@rollcall/service/settings';
import type { ListenOptions } from '@rollcall/wire/serving';

/** One of the ports on which a server listens. */
export interface Port extends ListenOptions {
  /** For the log. */
  name: string;
  tls?: TlsOptions;
  hasActuator: boolean;
}

/** The port that `server.*` describes. */
export function mainPortOf(settings: SettingsReader, name: string, defaultPort: number): Port {
  const { host = '127.0.0.1', port = defaultPort, tls } = serverOptionsFrom(settings);
  return { name, host, port, tls, hasActuator: true };
}

/** Frees a port, and gives it with the number to listen on at once. */
export type HandOver = (port: Port) => Port;
