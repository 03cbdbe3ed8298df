// Builds the Java and Go peers and installs the Python one, Vault, OpenBao and Kubernetes' API server.
// Each tool skips what is already there.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const trains = require('./trains.json');

function run(folder, command, ...args) {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd: join(__dirname, folder),
    encoding: 'utf8',
  });
  if (status === 0) return;
  if (error) console.error(`The interop tests need ${command}; docs/internals/contributing.md lists what to install.`);
  else console.error(stdout, stderr);
  process.exit(1);
}

console.error('Preparing the peers...');
for (const { cloud, boot, profile } of trains) {
  const versions = [`-Dboot.version=${boot}`, `-Dcloud.version=${cloud}`];
  run('java', 'mvn', '--quiet', '--batch-mode', 'package', `--activate-profiles=${profile}`, ...versions);
}
if (process.argv.includes('--java-only')) process.exit(0);
run('.', 'prometheus', '--version');
run('.', 'haproxy', '-v');
run('.', 'dig', '-v');
// Debian has none of these, or none that is recent.
const PROGRAMS = {
  vault: 'vault=2.0.1',
  'kube-apiserver': 'kubernetes-server=1.34.3',
  kubectl: 'kubernetes-client=1.34.3',
  etcd: 'etcd=3.4.16',
};
const prefix = join(__dirname, 'programs/target');
const isMissing = (name) => !existsSync(join(prefix, 'bin', name)) && spawnSync(name, ['--help']).error;
if (Object.keys(PROGRAMS).some(isMissing))
  run(
    '.',
    'micromamba',
    'create',
    '--yes',
    '--quiet',
    `--prefix=${prefix}`,
    '--channel=conda-forge',
    ...Object.values(PROGRAMS),
  );
run('go', 'go', 'build', '-buildvcs=false', '-o', 'target/service', '.');
if (!existsSync(join(__dirname, 'python/.venv/bin/pip'))) run('python', 'python3', '-m', 'venv', '.venv');
run('python', join(__dirname, 'python/.venv/bin/pip'), 'install', '--quiet', '--requirement', 'requirements.txt');
