// Makes a checkout ready for `npm start`. It installs only what the demo runs on, and compiles without checking types.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const { existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');
const { projectsIn, withSiblings } = require('../release/workspaces');
const { install, isInstalled, root } = require('./dependencies');

const run = (...args) => execFileSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
const hasEverything = isInstalled();

// The compiler would not notice that its output had been replaced, so a checkout that it has built stays with it.
if (hasEverything && existsSync(join(root, 'packages/core/dist/.tsbuildinfo'))) {
  run('tools/setup/nx.js', 'run-many', '--target=build', '--output-style=static');
  process.exit(0);
}

const mark = join(root, 'node_modules', '.demo-lock');
const lock = createHash('sha256')
  .update(readFileSync(join(root, 'package-lock.json')))
  .digest('hex');
if (!hasEverything && !(existsSync(mark) && readFileSync(mark, 'utf8') === lock)) {
  console.error('Installing what the demo needs...');
  install('apps/cli', 'apps/dashboard');
  writeFileSync(mark, lock);
}

console.error('Compiling...');
const esbuild = createRequire(join(root, 'apps/dashboard/'))('esbuild');
const projects = [...projectsIn('packages'), ...projectsIn('apps')];
const cli = projects.find(({ name }) => name === '@rollcall/cli');
for (const { name, folder } of withSiblings(cli, projects)) {
  if (name === '@rollcall/dashboard') continue;
  const sources = readdirSync(join(folder, 'src'), { recursive: true }).filter((file) => /(?<!\.test)\.ts$/.test(file));
  esbuild.buildSync({
    entryPoints: sources.map((file) => join(folder, 'src', file)),
    outbase: join(folder, 'src'),
    outdir: join(folder, 'dist'),
    platform: 'node',
    format: 'cjs',
    target: 'node20',
  });
}
run('apps/dashboard/bundle.js');
console.error('Starting...');
