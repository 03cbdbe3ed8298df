import { RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import { serviceOptionsFrom } from '@rollcall/service';
import { loadSettings, type Settings } from '@rollcall/settings';
import { Command, Option } from 'commander';
import { EXIT } from './exit-codes';
import { type Findings, SERVERS } from './servers';
import { count, jsonLine, printable, table } from './terminal';

const KINDS = ['gateway', 'config-server', 'registry', 'service'] as const;

type Kind = (typeof KINDS)[number];

/** The keys that show whose file it is. */
const SIGNS: Record<Kind, string[]> = {
  gateway: ['zuul', 'spring.cloud.gateway', 'rollcall.gateway'],
  'config-server': ['spring.cloud.config.server', 'rollcall.config-server'],
  registry: ['eureka.server', 'eureka.dashboard', 'rollcall.registry'],
  service: [],
};

const HELP = `
It reads the environment and --some.key=value as a server would, and loads a gateway's
filter modules. It exits with 1 if there is an error or, with --strict, a warning.

Example:
  rollcall check application.yml --spring.profiles.active=prod`;

interface Report extends Required<Findings> {
  kinds: Kind[];
}

export function checkCommand(settingArgs: readonly string[]): Command {
  return new Command('check')
    .description('Read a settings file without starting anything: its errors, idle keys and routes.')
    .argument('<file>', 'a .yml or .properties file, or its folder')
    .addOption(new Option('--as <kind>', 'whose file it is (default: as its keys show)').choices(KINDS))
    .option('--strict', 'count warnings as errors')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(async (file: string, flags: { as?: Kind; strict?: boolean; json?: boolean }) => {
      const report = await check(file, flags.as, settingArgs);
      if (flags.json) console.log(jsonLine(report));
      else print(file, report);
      if (report.errors.length > 0 || (flags.strict && report.warnings.length > 0)) process.exitCode = EXIT.failed;
    });
}

async function check(config: string, given: Kind | undefined, args: readonly string[]): Promise<Report> {
  const errors = new Set<string>();
  const warnings = new Set<string>();
  const routes: Report['routes'] = [];
  const note = (error: unknown): void => {
    if (!(error instanceof RollcallError)) throw error;
    errors.add(messageOf(error));
  };
  const onImport = (): void => void warnings.add('The config server was not asked, so its settings are not checked.');
  const load = (kind: Kind): Settings => {
    const defaults = { 'server.port': kind === 'service' ? 8080 : SERVERS[kind].port };
    return loadSettings({ config, args, defaults, remote: { plain: [], profiled: [], onImport }, onInvalid: note });
  };

  let kinds: Kind[] = [];
  try {
    kinds = given ? [given] : kindsOf(load('service'));
  } catch (error) {
    note(error);
  }
  for (const kind of kinds) {
    let settings: Settings | undefined;
    try {
      settings = load(kind);
      const findings = kind === 'service' ? checkService(settings) : await (await SERVERS[kind].load()).check(settings);
      for (const error of findings.errors ?? []) errors.add(error);
      for (const warning of findings.warnings) warnings.add(warning);
      routes.push(...(findings.routes ?? []));
    } catch (error) {
      note(error);
      // Not every key has been read, so only plain slips can be told. One of them may be the cause.
      for (const warning of settings?.review({ owned: [] }) ?? []) warnings.add(warning);
    }
  }
  return { kinds, errors: [...errors], warnings: [...warnings], routes };
}

function kindsOf(settings: Settings): Kind[] {
  const shown = KINDS.filter((kind) => SIGNS[kind].some((prefix) => settings.names(prefix).length > 0));
  if (shown.length > 0) return shown;
  // A Eureka server's file often has no key of its own, but says that it is not a client.
  const { register, fetch } = settings.read({
    register: { key: 'eureka.client.register-with-eureka', type: 'boolean', about: '' },
    fetch: { key: 'eureka.client.fetch-registry', type: 'boolean', about: '' },
  });
  return [register === false && fetch === false ? 'registry' : 'service'];
}

function checkService(settings: Settings): Findings {
  serviceOptionsFrom(settings, { name: 'service', app: () => undefined });
  // With a slip in one of these, a server's file passes for a service's.
  const foreign = [...Object.values(SIGNS).flat(), 'zuul.routes'];
  return { warnings: settings.review({ owned: ['eureka', 'rollcall.client', 'rollcall.service'], foreign }) };
}

function print(file: string, { kinds, errors, warnings, routes }: Report): void {
  for (const line of [...errors.map((text) => `error: ${text}`), ...warnings.map((text) => `warning: ${text}`)])
    console.log(printable(line));
  const rows = routes.map(({ id, matches, uri, filters }) => [
    id,
    matches.join(' ') || '-',
    uri,
    filters.join(' ') || '-',
  ]);
  if (rows.length > 0) console.log(`\n${table(['ROUTE', 'MATCHES', 'GOES TO', 'FILTERS'], rows, true)}`);
  const as = kinds.length > 0 ? `, as a ${kinds.join(' and a ')}` : '';
  console.log(printable(`${file}${as}: ${count(errors.length, 'error')}, ${count(warnings.length, 'warning')}.`));
}
