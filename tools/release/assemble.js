// Copies every built project into the root package, which can then be installed although none of them is published.
// It is the `prepare` script, the only one that every npm runs both for `npm pack` and for a git URL.
const { execFileSync } = require('node:child_process');
const { cpSync, realpathSync, rmSync, writeFileSync } = require('node:fs');
const { basename, join, sep } = require('node:path');
const { libraries, projectAt, projectsIn, ROOT } = require('./workspaces');

const { npm_command: command, INIT_CWD: startedIn = ROOT } = process.env;
const isCheckoutInstall = command !== 'pack' && (realpathSync(startedIn) + sep).startsWith(ROOT + sep);
if (isCheckoutInstall) process.exit(0);

const projects = [...projectsIn('packages'), ...projectsIn('apps')];
const outside = (dependencies = {}) =>
  Object.entries(dependencies).flatMap(([name, range]) => (name.startsWith('@rollcall/') ? [] : `${name}@${range}`));
const wantsOf = ({ dependencies, peerDependencies }) => outside({ ...dependencies, ...peerDependencies });
const needed = new Set(projects.flatMap(wantsOf));
const listed = new Set(wantsOf(projectAt(ROOT)));
const differing = [...needed, ...listed].filter((entry) => needed.has(entry) !== listed.has(entry));
if (differing.length > 0) {
  console.error(`The root package must depend on just what its projects do. They differ in ${differing.join(', ')}.`);
  process.exit(1);
}

const run = (...args) => execFileSync(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });
run(require.resolve('typescript/bin/tsc'), '--build');
run('apps/dashboard/bundle.js');

rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
for (const { name, folder, files } of projects) {
  for (const path of ['package.json', ...files.filter((pattern) => !pattern.startsWith('!'))]) {
    cpSync(join(folder, path), join(ROOT, 'dist/node_modules', name, path), {
      recursive: true,
      filter: (source) => !source.endsWith('.tsbuildinfo'),
    });
  }
}

// `rollcall/service` and the rest. An export may not point into a node_modules folder, so each gets a file beside it.
for (const { name, folder } of libraries()) {
  const entry = join(ROOT, 'dist', basename(folder));
  writeFileSync(`${entry}.js`, `module.exports = require('${name}');\n`);
  writeFileSync(`${entry}.d.ts`, `export * from '${name}';\n`);
}
