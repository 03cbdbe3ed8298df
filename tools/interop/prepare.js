// Builds the Java and Go peers and installs the Python one, Vault, OpenBao, Kubernetes' API server, Consul, Keycloak and Node.js.
// Each tool skips what is already there.
const { spawnSync } = require('node:child_process');
const { existsSync, mkdirSync } = require('node:fs');
const { join } = require('node:path');
const nodes = require('./nodes.json');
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

function install(prefix, ...packages) {
  run('.', 'micromamba', 'create', '--yes', '--quiet', `--prefix=${prefix}`, '--channel=conda-forge', ...packages);
}

/** Installs a program in a folder of its own, where it hides no other version, and gives its path. */
function installApart(folder, name, spec) {
  const prefix = join(__dirname, 'runtimes/target', folder);
  const path = join(prefix, 'bin', name);
  if (!existsSync(path)) install(prefix, spec);
  return path;
}

/** grpc-go needs Go 1.25, and Debian 12 has 1.19. */
function recentGo() {
  const [, minor] = /go1\.(\d+)/.exec(spawnSync('go', ['version'], { encoding: 'utf8' }).stdout ?? '') ?? [];
  return Number(minor) >= 25 ? 'go' : installApart('go', 'go', 'go-nocgo=1.26.3');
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
  consul: 'consul=1.7.3',
};
const prefix = join(__dirname, 'programs/target');
const isMissing = (name) => !existsSync(join(prefix, 'bin', name)) && spawnSync(name, ['--help']).error;
if (Object.keys(PROGRAMS).some(isMissing)) install(prefix, ...Object.values(PROGRAMS));
for (const major of nodes)
  if (parseInt(process.versions.node) !== major) installApart(`node${major}`, 'node', `nodejs=${major}`);
const keycloak = join(__dirname, 'runtimes/target/keycloak');
if (!existsSync(join(keycloak, 'bin/kc.sh'))) {
  const artifact = '-Dartifact=org.keycloak:keycloak-quarkus-dist:26.0.7:tar.gz';
  mkdirSync(keycloak, { recursive: true });
  run(
    '.',
    'mvn',
    '--quiet',
    '--batch-mode',
    'dependency:copy',
    artifact,
    '-Dmdep.stripVersion',
    `-DoutputDirectory=${keycloak}/..`,
  );
  run('runtimes/target', 'tar', '-xzf', 'keycloak-quarkus-dist.tar.gz', '--strip-components=1', '-C', keycloak);
}
const go = recentGo();
run('go', go, 'build', '-buildvcs=false', '-o', 'target/service', '.');
run('go', go, 'build', '-buildvcs=false', '-o', 'target/echo', './echo');
run('grpc-go', go, 'build', '-buildvcs=false', '-o', 'target/peer', '.');
if (!existsSync(join(__dirname, 'python/.venv/bin/pip'))) run('python', 'python3', '-m', 'venv', '.venv');
run('python', join(__dirname, 'python/.venv/bin/pip'), 'install', '--quiet', '--requirement', 'requirements.txt');
