import { Command, Option } from 'commander';
import { EXIT } from '../exit-codes';
import { flagsOf, OPEN_HELP } from '../flags';
import { count, jsonLine, printable, table } from '../terminal';
import { type Report, reportOn } from './report';
import { type Kind, KINDS } from './roles';

const HELP = `
It reads the environment and --some.key=value as a server would, and loads a gateway's
filter modules. In a Maven or Gradle project it also searches the sources. It exits with 1
if there is an error or, with --strict, a warning.

Example:
  rollcall check application.yml --spring.profiles.active=prod`;

export function checkCommand(settingArgs: readonly string[]): Command {
  return new Command('check')
    .description('Read a settings file without starting anything: its errors, idle keys and routes.')
    .argument('[file]', 'a .yml or .properties file, or its folder (default: ./application.*, if there)')
    .addOption(new Option('--as <kind>', 'whose file it is (default: as its keys and sources show)').choices(KINDS))
    .option('--host <address>', 'where the server will listen (default: 127.0.0.1)')
    .option('--open', OPEN_HELP)
    .option('--strict', 'count warnings as errors')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(async (file: string | undefined, flags: { as?: Kind; strict?: boolean; json?: boolean }) => {
      const report = await reportOn(file, flags.as, settingArgs, flagsOf(flags));
      if (flags.json) console.log(jsonLine(report));
      else print(file ?? 'The settings', report);
      if (report.errors.length > 0 || (flags.strict && report.warnings.length > 0)) process.exitCode = EXIT.failed;
    });
}

function print(file: string, report: Report): void {
  const { kinds, isGuess, errors, warnings, routes, guards, defaultFilters } = report;
  const lines = {
    read: report.files,
    'missing, but optional': report.missingImports,
    error: errors,
    warning: warnings,
    note: report.notes,
    guard: guards.length === 0 && routes.length > 0 ? ['none'] : guards,
    access: report.access,
    'default filters': defaultFilters.length > 0 ? [defaultFilters.join(' ')] : [],
  };
  for (const [label, texts] of Object.entries(lines))
    for (const text of texts) console.log(printable(`${label}: ${text}`));
  for (const { file: source, what, remedy, settings } of report.java) {
    console.log(printable(`in Java: ${source} has ${what}; ${remedy}.`));
    if (kinds.includes('gateway')) for (const line of settings) console.log(printable(`    ${line}`));
  }
  const rows = routes.map(({ id, matches, uri, filters }) => [
    id,
    matches.join(' ') || '-',
    uri,
    filters.join(' ') || '-',
  ]);
  if (rows.length > 0) console.log(`\n${table(['ROUTE', 'MATCHES', 'GOES TO', 'FILTERS'], rows, true)}`);
  const as = kinds.length > 0 ? `, as a ${kinds.join(' and a ')}` : '';
  if (isGuess) console.log('The role is a guess, as no key shows it; name it with --as.');
  console.log(printable(`${file}${as}: ${count(errors.length, 'error')}, ${count(warnings.length, 'warning')}.`));
}
