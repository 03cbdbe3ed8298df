import cluster from 'node:cluster';
import { type LiveSettings, loadLiveSettings } from '@rollcall/config';
import { type Logger, quote, RollcallError } from '@rollcall/core';
import { createLogger, discoverWith, serverOptionsFrom, stopOnSignals } from '@rollcall/service';
import type { Flag } from '@rollcall/settings';
import { Command } from 'commander';

interface ServerModule {
  defaults: Record<string, number>;
  stopTimeoutMs: number;
  start(live: LiveSettings, logger: Logger): Promise<() => Promise<void>>;
}

type FlagValues = Record<string, string | string[] | undefined>;

/** Each flag stands for a settings key, and is checked as that key is. */
const KEYS_BY_OPTION = {
  port: ['--port', 'server.port'],
  host: ['--host', 'server.address'],
  adminPort: ['--admin-port', 'management.server.port'],
  redis: ['--redis', 'rollcall.redis.url'],
  workers: ['--workers', 'rollcall.gateway.workers'],
  dir: ['--dir', 'rollcall.config-server.dir'],
  git: ['--git', 'rollcall.config-server.git'],
  peer: ['--peer', 'eureka.client.service-url.defaultZone'],
  registry: ['--registry', 'eureka.client.service-url.defaultZone'],
} as const;

/** Spring's `--some.key=value` can be any key, so those are taken out before the flags are parsed. */
export function splitArguments(args: readonly string[]): { commandArgs: string[]; settingArgs: string[] } {
  const isSetting = (argument: string): boolean => /^--[^=]*\./.test(argument);
  const settingArgs = args.filter(isSetting);
  const bare = settingArgs.find((argument) => !argument.includes('='));
  if (bare) throw new RollcallError('INVALID_SETTING', `${quote(bare)} has no value; write it as --some.key=value.`);
  return { commandArgs: args.filter((argument) => !isSetting(argument)), settingArgs };
}

export function registryCommand(settingArgs: string[]): Command {
  return serverCommand('registry', 8761, settingArgs, () => import('@rollcall/registry-server'))
    .description('Run a Eureka-compatible registry.')
    .option('--peer <url>', 'a Rollcall or Eureka node to replicate with; repeat for several', append)
    .option('--redis <url>', 'share and keep the registry in Redis')
    .addHelpText(
      'after',
      '\nExample:\n  rollcall registry --config application.yml --host 0.0.0.0\n  rollcall registry --port 8762 --peer http://localhost:8761/eureka/',
    );
}

export function gatewayCommand(settingArgs: string[]): Command {
  return serverCommand('gateway', 8080, settingArgs, () => import('@rollcall/gateway-server'))
    .description('Run a gateway: with Zuul or Spring Cloud Gateway routes, or else /<service>/** for each service.')
    .option('--registry <url>', 'a registry; repeat for several (default: http://localhost:8761)', append)
    .option('--redis <url>', 'share rate limits with other gateways')
    .option('--workers <number>', 'processes that share the port (default: 1)')
    .option('--admin-port <number>', 'the port of /actuator, on loopback (default: 8081)')
    .addHelpText('after', '\nExample:\n  rollcall gateway --registry http://localhost:8761');
}

export function configServerCommand(settingArgs: string[]): Command {
  return serverCommand('config-server', 8888, settingArgs, () => import('@rollcall/config-server'))
    .description('Run a config server that Spring Cloud Config clients can read.')
    .option('--dir <folder>', 'serve the settings files in a folder')
    .option('--git <uri>', 'serve the settings files in a git repository')
    .option('--registry <url>', 'register there, as configserver; repeat for several', append)
    .addHelpText('after', '\nExample:\n  rollcall config-server --git ../config-repo --registry http://localhost:8761');
}

function append(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A server's code is loaded only when it is the one asked for, which keeps start-up short. */
function serverCommand(name: string, port: number, args: string[], load: () => Promise<ServerModule>): Command {
  return new Command(name)
    .usage('[options] [--some.key=value...]')
    .option('--port <number>', `the port; 0 for any free one (default: ${port})`)
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--config <file>', 'a .yml or .properties file, or its folder (default: ./application.*, if there)')
    .action(async (values: FlagValues & { config?: string }) => {
      const server = await load();
      const live = await loadLiveSettings({
        name,
        config: values.config,
        args,
        flags: flagsOf(values),
        defaults: server.defaults,
        discover: discoverWith,
        logger: createLogger(name),
      });
      const { settings } = live;
      const logger = createLogger(name, serverOptionsFrom(settings).logLevel);
      const starting = server.start(live, logger);
      stopOnSignals(async () => (await starting)(), server.stopTimeoutMs, logger);
      await starting;
      if (settings.files.length > 0 && cluster.isPrimary)
        logger.info({ files: settings.files, profiles: settings.profiles }, 'Settings were read');
    });
}

function flagsOf(values: FlagValues): Flag[] {
  return Object.entries(KEYS_BY_OPTION).flatMap<Flag>(([option, [name, key]]) => {
    const value = values[option];
    if (Array.isArray(value)) return value.map((item, index) => ({ name, key: `${key}[${index}]`, value: item }));
    return value === undefined ? [] : [{ name, key, value }];
  });
}
