import { RegistryAdmin } from '@rollcall/client/admin';
import { connectionOptionsFrom } from '@rollcall/client/settings';
import type { Instance } from '@rollcall/core';
import type { Command } from 'commander';
import { EXIT_HELP } from '../exit-codes';
import { jsonLine, noticeLogger, printable } from '../terminal';
import { type ConnectionFlags, registryCommand, settingsFor } from './connection';
import { DEFAULT_SINCE_MS, history, parseSince } from './history';
import { instanceTable, sorted, summaryOf, totals } from './listing';
import { status } from './status';
import { watch } from './watch';

type Flags = ConnectionFlags & { json?: boolean };

/** `ls`, `watch`, `status`, `history`, `drain` and `undrain`. */
export function operatorCommands(settingArgs: readonly string[]): Command[] {
  const optionsFor = (flags: Flags) => connectionOptionsFrom(settingsFor(flags, settingArgs));
  const withAdmin = async <Result>(flags: Flags, use: (admin: RegistryAdmin) => Promise<Result>): Promise<Result> => {
    const admin = new RegistryAdmin({ ...optionsFor(flags), logger: noticeLogger() });
    return use(admin).finally(admin.close.bind(admin));
  };
  const override = (name: 'drain' | 'undrain', description: string): Command =>
    command(name, description, `rollcall ${name} orders host-1:orders:8080`)
      .argument('<app>')
      .argument('<id>', 'the instance id, as ls shows it')
      .action(async (app: string, id: string, flags: Flags) => {
        const instance = await withAdmin(flags, (admin) => admin[name](app, id));
        console.log(flags.json ? jsonLine(summaryOf(instance)) : printable(outcomeOf(instance)));
      });

  return [
    command('ls', 'List the registered instances.', 'rollcall ls orders --json')
      .argument('[app]', 'only this app')
      .action(async (app: string | undefined, flags: Flags) => {
        const instances = sorted(await withAdmin(flags, (admin) => admin.list(app)));
        if (flags.json) console.log(jsonLine(instances.map(summaryOf)));
        else if (instances.length > 0) process.stdout.write(instanceTable(instances));
        if (!flags.json && process.stdout.isTTY) console.log(`${instances.length > 0 ? '\n' : ''}${totals(instances)}`);
      }),
    command('watch', 'List the instances, and then each change as it happens.', 'rollcall watch orders')
      .argument('[app]', 'only this app')
      .action((app: string | undefined, flags: Flags) => watch(optionsFor(flags), app, flags.json ?? false)),
    command('status', "Print what is wrong, and each service's traffic.", 'rollcall status orders --json')
      .argument('[app]', 'only this app, and the problems that affect it')
      .action((app: string | undefined, flags: Flags) =>
        withAdmin(flags, (admin) => status(admin, app, flags.json ?? false)),
      ),
    command(
      'history',
      'Print the problems and changes of the last hour, oldest first.',
      'rollcall history orders --since 1d',
    )
      .argument('[app]', 'only what concerns this app, and its figures by the minute')
      .option('--since <time>', 'how far to look back, up to 1d (default: 1h)', parseSince)
      .action((app: string | undefined, flags: Flags & { since?: number }) =>
        withAdmin(flags, (admin) => history(admin, app, flags.since ?? DEFAULT_SINCE_MS, flags.json ?? false)),
      ),
    override('drain', 'Take an instance out of service, so that callers stop choosing it.'),
    override('undrain', 'Put a drained instance back into service.'),
  ];
}

function command(name: string, description: string, example: string): Command {
  const credentials = 'Credentials go in the URL, or a token in ROLLCALL_CLIENT_TOKEN.';
  return registryCommand(name)
    .description(description)
    .option('--json', 'print JSON')
    .addHelpText('after', `\n${credentials}\n\n${EXIT_HELP}\n\nExample:\n  ${example}`);
}

function outcomeOf({ app, id, status, overriddenStatus }: Instance): string {
  const isOwnChoice = status === 'OUT_OF_SERVICE' && overriddenStatus === 'UNKNOWN';
  const remark =
    status === 'UNKNOWN' ? ' until its next heartbeat' : isOwnChoice ? ' by its own report, with no override' : '';
  return `${id} of ${app} is ${status}${remark}.`;
}
