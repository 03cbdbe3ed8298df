// Runs Nx with no daemon and no cloud, and prints its output only if it fails or is asked to stream it.
const { spawnSync } = require('node:child_process');
const { dirname, join } = require('node:path');

const manifest = require.resolve('nx/package.json');
const nx = join(dirname(manifest), require(manifest).bin.nx);
const args = process.argv.slice(2);

if (args.includes('--target=build')) console.error('Building...');
const { status, stdout, stderr } = spawnSync(process.execPath, [nx, ...args], {
  cwd: join(__dirname, '..', '..'),
  encoding: 'utf8',
  stdio: args.includes('--output-style=stream') ? 'inherit' : 'pipe',
  env: { ...process.env, NX_DAEMON: 'false', NX_NO_CLOUD: 'true' },
});
if (status !== 0) {
  console.error(stdout ?? '', stderr ?? '');
  process.exit(status ?? 1);
}
