const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..', '..');

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Rollcall needs Node.js 20.19 or later, and this is ${process.versions.node}; install a newer one.`);
  process.exit(1);
}

/** Whether node_modules has everything that the lock file lists. */
function isInstalled() {
  // npm writes this record last, so an interrupted install has none.
  const record = join(root, 'node_modules', '.package-lock.json');
  if (!existsSync(record)) return false;
  const installed = require(record).packages;
  return Object.entries(require(join(root, 'package-lock.json')).packages).every(
    ([path, { version, optional }]) =>
      path === '' || optional || (path in installed && installed[path].version === version),
  );
}

/** Installs what the named workspaces need, or else everything. Ends the process if that fails. */
function install(...workspaces) {
  const only = workspaces.map((path) => ` --workspace=${path}`).join('');
  // No dependency needs its install script. The shell finds npm.cmd on Windows.
  const command = `npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error${only}`;
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', process.stderr, process.stderr] });
  if (status !== 0) process.exit(status ?? 1);
}

module.exports = { install, isInstalled, root };
