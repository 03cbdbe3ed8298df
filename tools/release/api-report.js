// Writes what each library exports, and the command's flags, to `api`. With --check, fails if a report is stale.
const { execFileSync } = require('node:child_process');
const { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const { libraries, ROOT } = require('./workspaces');

function exportsOf({ folder }) {
  const scratch = mkdtempSync(join(tmpdir(), 'rollcall-api-'));
  const silent = { default: { logLevel: 'none' } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: join(folder, 'dist/index.d.ts'),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target: 'es2023', module: 'node16', types: ['node'], strict: true },
          files: ['dist/index.d.ts'],
        },
      },
      // A type that is not exported by name is still a promise, if an export uses it.
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: scratch,
        reportTempFolder: join(scratch, 'new'),
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  try {
    const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
    if (!Extractor.invoke(config, { localBuild: true, messageCallback }).succeeded)
      throw new Error(`The types in ${folder} cannot be read.`);
    // Whether a name has a comment is no part of the promise.
    return readFileSync(join(scratch, 'report.api.md'), 'utf8').replace(/^ *\/\/ (@public|\(undocumented\)).*\n/gm, '');
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function commandLine() {
  const help = (...args) =>
    execFileSync(process.execPath, [join(ROOT, 'bin/rollcall.js'), ...args, '--help'], { encoding: 'utf8' });
  const commands = help()
    .split('Commands:')[1]
    .split('\n\n')[0]
    .match(/(?<=^ {2})(?!help)[a-z-]+/gm);
  const usages = commands.map((name) => help(name).match(/^Usage: .*|^ {2}(-\w, )?--\S+( [<[]\S+)?/gm));
  return `## The command line\n\n\`\`\`\n${usages.map((lines) => lines.join('\n')).join('\n\n')}\n\`\`\`\n`;
}

const reports = [
  ...libraries().map((library) => [basename(library.folder), exportsOf(library)]),
  ['cli', commandLine()],
];
for (const [name, text] of reports) {
  const file = join(ROOT, 'api', `${name}.md`);
  if (!process.argv.includes('--check')) writeFileSync(file, text);
  else if (!existsSync(file) || readFileSync(file, 'utf8').replaceAll('\r\n', '\n') !== text) {
    console.error(`api/${name}.md is stale. Run npm run api, and see that the difference breaks no program.`);
    process.exitCode = 1;
  }
}
