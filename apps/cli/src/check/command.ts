import { Command, Option } from 'commander';
import { EXIT } from '../exit-codes';
import { append, flagsOf, OPEN_HELP } from '../flags';
import { count, jsonLine, printable, table } from '../terminal';
import { type Report, reportOn } from './report';
import { type RequestFlags, requestIn, requestLines } from './request';
import { KINDS } from './roles';

const HELP = `
It reads the environment and --some.key=value as a server would, and loads a gateway's
filter modules. In a Maven or Gradle project it also searches the sources. It exits with 1
if there is an error or, with --strict, a warning.

Example:
  rollcall check application.yml --spring.profiles.active=prod
  rollcall check --request 'GET /orders/1?full=true' -H 'Host: shop.example.com'`;

export function checkCommand(settingArgs: readonly string[]): Command {
  return new Command('check')
    .description('Read a settings file without starting anything: its errors, idle keys and routes.')
    .argument('[file]', 'a .yml or .properties file, or its folder (default: ./application.*, if there)')
    .addOption(new Option('--as <kind>', 'whose file it is (default: as its keys and sources show)').choices(KINDS))
    .option('--host <address>', 'where the server will listen (default: 127.0.0.1)')
    .option('--open', OPEN_HELP)
    .option('--request <line>', "say what a gateway would do with a request, such as 'GET /orders/1'")
    .option('-H, --header <line>', "a header of that request, as 'Name: value' (repeats)", append)
    .option('--from <address>', 'the address that it comes from (default: 127.0.0.1)')
    .option('--strict', 'count warnings as errors')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(async (file: string | undefined, flags: RequestFlags & { strict?: boolean; json?: boolean }) => {
      const request = requestIn(flags);
      const report = await reportOn(file, request ? 'gateway' : flags.as, settingArgs, flagsOf({ ...flags }), request);
      if (flags.json) console.log(jsonLine(report));
      else print(file ?? 'The settings', report, request ? printRequest : printListings);
      if (report.errors.length > 0 || (flags.strict && report.warnings.length > 0)) process.exitCode = EXIT.failed;
    });
}

function print(file: string, report: Report, printBody: (report: Report) => void): void {
  const { kinds, isGuess, errors, warnings } = report;
  printLabelled({
    read: report.files,
    'missing, but optional': report.missingImports,
    error: errors,
    warning: warnings,
    note: report.notes,
  });
  printBody(report);
  const as = kinds.length > 0 ? `, as a ${kinds.join(' and a ')}` : '';
  if (isGuess) console.log('The role is a guess, as no key shows it; name it with --as.');
  console.log(printable(`${file}${as}: ${count(errors.length, 'error')}, ${count(warnings.length, 'warning')}.`));
}

function printLabelled(lines: Record<string, readonly string[]>): void {
  for (const [label, texts] of Object.entries(lines))
    for (const text of texts) console.log(printable(`${label}: ${text}`));
}

function printRequest({ request }: Report): void {
  console.log(`\n${requestLines(request).map(printable).join('\n')}\n`);
}

function printListings(report: Report): void {
  const { kinds, routes, guards, defaultFilters } = report;
  printLabelled({
    guard: guards.length === 0 && routes.length > 0 ? ['none'] : guards,
    access: report.access,
    'default filters': defaultFilters.length > 0 ? [defaultFilters.join(' ')] : [],
  });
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
}
