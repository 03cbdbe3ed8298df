import { connectionOptionsFrom } from '@rollcall/client/settings';
import type { Command } from 'commander';
import { operatorCommand, type OperatorFlags, settingsFor, withAdmin } from './connection';
import { parseTime } from './flag-values';
import { DEFAULT_SINCE_MS, history } from './history';
import { list } from './listing';
import { orderCommands } from './orders';
import { releaseCommand } from './release';
import { status } from './status';
import { watch } from './watch';

/** Those that look at a running fleet, and those that steer it. */
export function operatorCommands(settingArgs: readonly string[]): Command[] {
  return [
    operatorCommand('ls', 'List the registered instances, and the orders in force.', 'rollcall ls orders --json')
      .argument('[app]', 'only this app')
      .action((app: string | undefined, flags: OperatorFlags) =>
        withAdmin(flags, settingArgs, (admin) => list(admin, app, flags.json ?? false)),
      ),
    operatorCommand('watch', 'List the instances, and then each change as it happens.', 'rollcall watch orders')
      .argument('[app]', 'only this app')
      .action((app: string | undefined, flags: OperatorFlags) =>
        watch(connectionOptionsFrom(settingsFor(flags, settingArgs)), app, flags.json ?? false),
      ),
    operatorCommand('status', "Print what is wrong, and each service's traffic.", 'rollcall status orders --json')
      .argument('[app]', 'only this app, and the problems that affect it')
      .action((app: string | undefined, flags: OperatorFlags) =>
        withAdmin(flags, settingArgs, (admin) => status(admin, app, flags.json ?? false)),
      ),
    operatorCommand(
      'history',
      'Print the problems and changes of the last hour, oldest first.',
      'rollcall history orders --since 1d',
    )
      .argument('[app]', 'only what concerns this app, and its figures by the minute')
      .option('--since <time>', 'how far to look back, up to 1d (default: 1h)', parseTime)
      .action((app: string | undefined, flags: OperatorFlags & { since?: number }) =>
        withAdmin(flags, settingArgs, (admin) =>
          history(admin, app, flags.since ?? DEFAULT_SINCE_MS, flags.json ?? false),
        ),
      ),
    ...orderCommands(settingArgs),
    releaseCommand(settingArgs),
  ];
}
