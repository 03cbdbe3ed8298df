import { loadSettings, type Settings } from '@rollcall/settings';
import { Command } from 'commander';
import { append, flagsOf } from '../flags';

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
