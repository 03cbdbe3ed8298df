import { connectionOptionsFrom, instanceOptionsFrom } from '@rollcall/client/settings';
import { layered } from '@rollcall/core/collections';
import { type Command, InvalidArgumentError } from 'commander';
import { parsePort, parseSeconds } from '../flags';
import { type ConnectionFlags, registryCommand, settingsFor } from '../operator/connection';
import { noticeLogger } from '../terminal';
import { supervise } from './supervise';

interface Flags extends ConnectionFlags {
  name: string;
  port: number;
  health?: string;
  host?: string;
  id?: string;
  zone?: string;
  drain: number;
  stopTimeout: number;
}

const HELP = `
The program gets the port as PORT. Its exit code is passed on: 128 plus the number
of a signal that ended it, 127 if it was not found, and 126 if it cannot be run.

Example:
  rollcall run --name files --port 8000 -- python3 -m http.server 8000`;

export function runCommand(settingArgs: readonly string[]): Command {
  return registryCommand('run')
    .description('Run any program as a registered service.')
    .usage('--name <name> --port <number> [options] -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .requiredOption('--name <name>', "the service's name")
    .requiredOption('--port <number>', 'the port that the program listens on', parsePort)
    .option('--health <path>', 'it is up while this answers 2xx (default: while the port is open)', parsePath)
    .option('--host <name>', 'what callers dial (default: the address by which the registry is reached)')
    .option('--id <id>', 'the instance id (default: <host>:<name>:<port>)')
    .option('--zone <zone>', "the instance's zone")
    .option('--drain <seconds>', 'between leaving the registry and signalling the program', parseSeconds, 2)
    .option('--stop-timeout <seconds>', 'between that signal and SIGKILL', parseSeconds, 20)
    .addHelpText('after', HELP)
    .action(async (command: string[], flags: Flags) => {
      const { name, port, host, id, zone, health: healthPath } = flags;
      const settings = settingsFor(flags, settingArgs);
      const stated = instanceOptionsFrom(settings);
      const instance = layered(
        { ...stated, name, port: stated.port ?? port },
        { host, id, zone, healthCheckUrl: healthPath },
      );
      const times = { drainMs: flags.drain * 1000, stopTimeoutMs: flags.stopTimeout * 1000 };
      const client = connectionOptionsFrom(settings);
      process.exit(await supervise({ command, client, instance, port, healthPath, ...times, logger: noticeLogger() }));
    });
}

function parsePath(text: string): string {
  if (/^[!-~]+$/.test(text) && !text.includes('://')) return text.replace(/^\/?/, '/');
  throw new InvalidArgumentError('Give a path, such as /health.');
}
