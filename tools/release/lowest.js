// Runs the tests on the lowest version that each of our ranges allows. `npm test` has already covered a version that the
// lock file holds, so only the others are installed, and only the packages that use them are tested.
const { execSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join, relative, sep } = require('node:path');
const { projectAt, projectsIn, ROOT } = require('./workspaces');

const locked = require(join(ROOT, 'package-lock.json')).packages;
const lower = Object.entries(projectAt(ROOT).dependencies).flatMap(([name, range]) => {
  const [, alias = '', lowest] = /^(npm:.+@)?[\^~](\d+\.\d+\.\d+)$/.exec(range) ?? [];
  if (!lowest) throw new Error(`The range of ${name} must be written like ^1.2.3 or ~1.2.3.`);
  return lowest === locked[`node_modules/${name}`].version ? [] : { name, spec: `${name}@${alias}${lowest}` };
});
if (lower.length === 0) {
  console.log('The lock file holds the lowest version of every dependency.');
  process.exit(0);
}

const folder = mkdtempSync(join(tmpdir(), 'rollcall-lowest-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const specs = lower.map(({ spec }) => spec).join(' ');
console.log(`Testing with ${specs}`);
// The shell finds npm.cmd on Windows.
execSync(`npm install --prefix . --prefer-offline --ignore-scripts --no-audit --no-fund ${specs}`, { cwd: folder });

const mapped = lower.map(({ name }) => [`^${name}$`, require.resolve(name, { paths: [folder] })]);
const users = projectsIn('packages').filter(({ dependencies = {} }) => lower.some(({ name }) => name in dependencies));
const paths = users.map((user) => `${relative(ROOT, user.folder).replaceAll(sep, '/')}/`);
process.env.LOWEST_MODULES = JSON.stringify(Object.fromEntries(mapped));
require('jest').run(['--selectProjects=unit', '--testPathPatterns', ...paths]);
