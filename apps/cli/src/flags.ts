import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import type { Flag } from '@rollcall/settings';
import { InvalidArgumentError } from 'commander';

export type FlagValues = Record<string, unknown>;

/** Each flag stands for a settings key, and is checked as that key is. */
const KEYS_BY_OPTION = {
  port: ['--port', 'server.port'],
  host: ['--host', 'server.address'],
  open: ['--open', 'rollcall.security.open'],
  adminPort: ['--admin-port', 'management.server.port'],
  redis: ['--redis', 'rollcall.redis.url'],
  stateFile: ['--state-file', 'rollcall.registry.state-file'],
  state: ['--no-state', 'rollcall.registry.keep-state'],
  dnsPort: ['--dns-port', 'rollcall.registry.dns.port'],
  kubernetes: ['--kubernetes', 'rollcall.registry.kubernetes.enabled'],
  consul: ['--consul', 'rollcall.registry.consul.url'],
  workers: ['--workers', 'rollcall.gateway.workers'],
  dir: ['--dir', 'rollcall.config-server.dir'],
  git: ['--git', 'rollcall.config-server.git'],
  peer: ['--peer', 'eureka.client.service-url.defaultZone'],
  registry: ['--registry', 'eureka.client.service-url.defaultZone'],
} as const;

export const OPEN_HELP = 'say that the server is meant to let anyone in';

export function flagsOf(values: FlagValues): Flag[] {
  return Object.entries(KEYS_BY_OPTION).flatMap<Flag>(([option, [name, key]]) => {
    const value = values[option];
    if (Array.isArray(value))
      return value.map((item, index) => ({ name, key: `${key}[${index}]`, value: String(item) }));
    // A flag that begins with --no- is true unless it is given.
    if (typeof value === 'boolean')
      return value === name.startsWith('--no-') ? [] : [{ name, key, value: String(value) }];
    return typeof value === 'string' ? [{ name, key, value }] : [];
  });
}

/** Spring's `--some.key=value` can be any key, so those are taken out before the flags are parsed. */
export function splitArguments(args: readonly string[]): { commandArgs: string[]; settingArgs: string[] } {
  // What follows `--` belongs to another program.
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isSetting = (argument: string, index: number): boolean => index < end && /^--[^=]*\./.test(argument);
  const settingArgs = args.filter(isSetting);
  const bare = settingArgs.find((argument) => !argument.includes('='));
  if (bare) throw new RollcallError('INVALID_ARGUMENT', `${quote(bare)} has no value; write it as --some.key=value.`);
  return { commandArgs: args.filter((argument, index) => !isSetting(argument, index)), settingArgs };
}

export function append(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535.');
}

export function parseSeconds(text: string): number {
  if (/^\d{1,5}(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number of seconds, below 100000.');
}
