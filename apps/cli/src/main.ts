import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exitWithError } from '@rollcall/service';
import { Command } from 'commander';
import { demoCommand } from './demo/command';
import { configServerCommand, gatewayCommand, registryCommand, splitArguments } from './server-commands';

async function main(): Promise<void> {
  const { version } = JSON.parse(readFileSync(join(__dirname, '..', 'package.json'), 'utf8')) as { version: string };
  const { commandArgs, settingArgs } = splitArguments(process.argv.slice(2));
  await new Command('rollcall')
    .description('A Eureka-compatible registry, an API gateway and a config server.')
    .version(version)
    .addCommand(demoCommand(settingArgs))
    .addCommand(registryCommand(settingArgs))
    .addCommand(gatewayCommand(settingArgs))
    .addCommand(configServerCommand(settingArgs))
    .parseAsync(commandArgs, { from: 'user' });
}

main().catch(exitWithError);
