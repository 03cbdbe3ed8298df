import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRollcallError } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { Command } from 'commander';
import { checkCommand } from './check/command';
import { demoCommand } from './demo/command';
import { EXIT, exitCodeOf } from './exit-codes';
import { splitArguments } from './flags';
import { operatorCommands } from './operator/commands';
import { runCommand } from './run/command';
import { serverCommands } from './server-commands';
import { printable } from './terminal';

async function main(): Promise<void> {
  const { version } = JSON.parse(readFileSync(join(__dirname, '..', 'package.json'), 'utf8')) as { version: string };
  const { commandArgs, settingArgs } = splitArguments(process.argv.slice(2));
  const program = new Command('rollcall')
    .description('A Eureka-compatible registry, an API gateway and a config server.')
    .version(version)
    .addHelpText('after', '\nExample:\n  rollcall demo')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.usage));
  const commands = [demoCommand, serverCommands, operatorCommands, runCommand, checkCommand];
  for (const command of commands.flatMap((create) => create(settingArgs)))
    program.addCommand(command.copyInheritedSettings(program));
  await program.parseAsync(commandArgs, { from: 'user' });
}

// A reader such as `head` may leave before the end. A command that only prints then ends, with its verdict so far.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
  if (['ls', 'watch', 'status', 'history', 'check'].includes(process.argv[2] ?? '')) process.exit();
});

main().catch((error: unknown) => {
  console.error(isRollcallError(error) ? error.message.split('\n').map(printable).join('\n') : error);
  process.exit(exitCodeOf(error));
});
