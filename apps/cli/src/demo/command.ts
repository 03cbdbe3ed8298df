import { RollcallError } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { stopOnSignals } from '@rollcall/service/signals';
import { Command } from 'commander';
import { parsePort } from '../flags';
import { Cluster, type DemoPorts } from './cluster';
import { DEMO_PATHS, sendTraffic } from './traffic';

export function demoCommand(settingArgs: readonly string[]): Command {
  return new Command('demo')
    .description('Run a registry, a gateway, two providers and a consumer on this machine.')
    .option('--port <number>', "the gateway's port", parsePort, 8080)
    .option('--admin-port <number>', "the port of the gateway's /actuator", parsePort, 8081)
    .option('--registry-port <number>', "the registry's port", parsePort, 8761)
    .option('--traffic', 'send 20 calls a second through the gateway, for the dashboard to show')
    .addHelpText('after', '\nExample:\n  rollcall demo --port 9090')
    .action(async ({ traffic = false, ...ports }: DemoPorts & { traffic?: boolean }) => {
      if (settingArgs.length > 0)
        throw new RollcallError('INVALID_SETTING', 'The demo takes no --some.key=value; see --help.');
      await runDemo(ports, traffic);
    });
}

async function runDemo(ports: DemoPorts, hasTraffic: boolean): Promise<void> {
  const cluster = new Cluster();
  stopOnSignals(() => cluster.stop(), 25_000, silentLogger);
  try {
    const gateway = await cluster.start(ports);
    const rows = await Promise.all(
      cluster.members.map(
        async ({ name, listening, pid }) => `  ${name.padEnd(10)}${(await listening).padEnd(25)}pid ${String(pid)}`,
      ),
    );
    const calls = DEMO_PATHS.map((path) => `  curl ${gateway}/${path}`);
    if (hasTraffic) void sendTraffic(gateway, cluster.stopping);
    console.log(
      [
        'Rollcall is running.',
        '',
        ...rows,
        '',
        'Try:',
        ...calls,
        '',
        `The dashboard is at ${(await cluster.members[0]?.listening) ?? ''}/`,
        ...(hasTraffic ? waysToBreak(cluster) : []),
        '',
        'Ctrl-C stops everything.',
      ].join('\n'),
    );
  } catch (error) {
    if (cluster.stopping.aborted) return;
    await cluster.stop();
    throw error;
  }
}

function waysToBreak({ members }: Cluster): string[] {
  const pid = String(members.find(({ name }) => name === 'provider')?.pid);
  return [
    '',
    'Calls are flowing. Watch the map while you break a provider:',
    `  kill -STOP ${pid}   freezes it, and its callers set it aside`,
    `  kill -CONT ${pid}   thaws it, and they take it back`,
    `  kill -KILL ${pid}   crashes it`,
  ];
}
