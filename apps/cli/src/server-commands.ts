import { cipherFrom, loadLiveSettings } from '@rollcall/config';
import { runServer, surviveHangUp } from '@rollcall/server';
import { createLogger, discoverWith } from '@rollcall/service';
import { Command } from 'commander';
import { append, flagsOf, type FlagValues, OPEN_HELP } from './flags';
import { SERVERS } from './servers';

export function serverCommands(settingArgs: readonly string[]): Command[] {
  return [
    serverCommand('registry', settingArgs)
      .description('Run a Eureka-compatible registry, with its dashboard.')
      .option('--peer <url>', 'a Rollcall or Eureka node to replicate with; repeat for several', append)
      .option('--redis <url>', 'share and keep the registry in Redis')
      .option(
        '--state-file <file>',
        'keep the registry in this file, which may start as a list from /eureka/apps (default: one for each port, in ~/.local/state/rollcall)',
      )
      .option('--no-state', 'keep the registry in no file')
      .option('--kubernetes', "also list the Services of the pod's namespace, or of the kubeconfig's")
      .option('--consul <url>', 'also list the services of this Consul')
      .option('--dns-port <number>', 'also answer DNS for <app>.service.rollcall, on loopback (default: off)')
      .addHelpText(
        'after',
        '\nExample:\n  rollcall registry --config application.yml --host 0.0.0.0\n  rollcall registry --port 8762 --peer http://localhost:8761/eureka/',
      ),
    serverCommand('gateway', settingArgs)
      .description('Run a gateway: with Zuul or Spring Cloud Gateway routes, or else /<service>/** for each service.')
      .option('--registry <url>', 'a registry; repeat for several (default: http://localhost:8761)', append)
      .option('--redis <url>', 'share rate limits with other gateways')
      .option('--workers <number>', 'processes that share the port (default: 1)')
      .option('--admin-port <number>', 'the port of /actuator, on loopback (default: 8081)')
      .addHelpText('after', '\nExample:\n  rollcall gateway --registry http://localhost:8761'),
    serverCommand('config-server', settingArgs)
      .description('Run a config server that Spring Cloud Config clients can read.')
      .option('--dir <folder>', 'serve the settings files in a folder')
      .option('--git <uri>', 'serve the settings files in a git repository')
      .option('--registry <url>', 'register there, as configserver; repeat for several', append)
      .addHelpText(
        'after',
        '\nExample:\n  rollcall config-server --git ../config-repo --registry http://localhost:8761',
      ),
  ];
}

function serverCommand(name: keyof typeof SERVERS, args: readonly string[]): Command {
  const { port, load } = SERVERS[name];
  return new Command(name)
    .usage('[options] [--some.key=value...]')
    .option('--port <number>', `the port; 0 for any free one (default: ${port})`)
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option('--open', OPEN_HELP)
    .option('--config <file>', 'a .yml or .properties file, or its folder (default: ./application.*, if there)')
    .action(async (values: FlagValues & { config?: string }) => {
      surviveHangUp();
      const server = await load();
      const live = await loadLiveSettings({
        name,
        config: values.config,
        args,
        flags: flagsOf(values),
        defaults: { 'server.port': port },
        cipherFrom,
        discover: discoverWith,
        rereadOn: 'SIGHUP',
        logger: createLogger(name),
      });
      await runServer(name, server, live);
    });
}
