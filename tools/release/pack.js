// Writes the tarballs of the root package and of every published package to one folder: the argument, or `tarballs`.
const { execSync } = require('node:child_process');
const { copyFileSync, mkdirSync, rmSync } = require('node:fs');
const { join, resolve } = require('node:path');
const { libraries, projectAt, published, ROOT, tarballOf, withSiblings } = require('./workspaces');

const [wanted] = process.argv.slice(2);
const destination = wanted ? resolve(process.env.INIT_CWD ?? '.', wanted) : join(ROOT, 'tarballs');
const packages = published();

// The shell finds npm.cmd on Windows. The folder goes by the environment, so that no shell reads it.
const pack = (flags) =>
  execSync(`npm pack --loglevel=error ${flags}`, {
    cwd: ROOT,
    env: { ...process.env, npm_config_pack_destination: destination },
    stdio: ['ignore', 'ignore', 'inherit'],
  });

mkdirSync(destination, { recursive: true });
try {
  pack('');
  for (const { folder } of packages) copyFileSync(join(ROOT, 'LICENSE'), join(folder, 'LICENSE'));
  pack(packages.map(({ name }) => `--workspace=${name}`).join(' '));
} finally {
  for (const { folder } of packages) rmSync(join(folder, 'LICENSE'), { force: true });
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
}

console.log(
  `The tarballs are in ${destination}. The first holds everything. For one library alone, install its row's together:\n`,
);
console.log(`${'rollcall'.padEnd(23)}${tarballOf(projectAt(ROOT))}`);
for (const library of libraries())
  console.log(library.name.padEnd(23) + withSiblings(library, packages).map(tarballOf).join(' '));
