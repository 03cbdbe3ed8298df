import { RegistryAdmin } from '@rollcall/client/admin';
import { connectionOptionsFrom } from '@rollcall/client/settings';
import { loadSettings, type Settings } from '@rollcall/settings';
import { Command } from 'commander';
import { EXIT_HELP } from '../exit-codes';
import { append, flagsOf } from '../flags';
import { noticeLogger } from '../terminal';

export interface ConnectionFlags {
  registry?: string[];
  config?: string;
}

export function registryCommand(name: string): Command {
  return new Command(name)
    .option('--registry <url>', 'a registry; repeat for several (default: http://localhost:8761)', append)
    .option('--config <file>', 'a settings file that names the registry, its credentials and certificates');
}

/** The working folder and most of the environment may be another program's, so only what is meant for us is read. */
export function settingsFor({ registry, config }: ConnectionFlags, args: readonly string[]): Settings {
  const ours = Object.entries(process.env).filter(([name]) => /^(eureka|rollcall)[_.]/i.test(name));
  return loadSettings({
    config,
    args,
    flags: flagsOf({ registry }),
    env: config === undefined ? Object.fromEntries(ours) : process.env,
    searchFolders: false,
    remote: { plain: [], profiled: [] },
  });
}

export type OperatorFlags = ConnectionFlags & { json?: boolean };

export function operatorCommand(name: string, description: string, ...examples: string[]): Command {
  const credentials = 'Credentials go in the URL, or a token in ROLLCALL_CLIENT_TOKEN.';
  return registryCommand(name)
    .description(description)
    .option('--json', 'print JSON')
    .addHelpText('after', `\n${credentials}\n\n${EXIT_HELP}\n\nExample:\n  ${examples.join('\n  ')}`);
}

export function withAdmin<Result>(
  flags: ConnectionFlags,
  args: readonly string[],
  use: (admin: RegistryAdmin) => Promise<Result>,
  options: { fetchTimeoutMs?: number } = {},
): Promise<Result> {
  const admin = new RegistryAdmin({
    ...connectionOptionsFrom(settingsFor(flags, args)),
    ...options,
    logger: noticeLogger(),
  });
  return use(admin).finally(admin.close.bind(admin));
}
