// Installs the dependencies unless node_modules already has everything that the lock file lists.
const { install, isInstalled } = require('./dependencies');

if (!isInstalled()) {
  console.error('Installing dependencies...');
  install();
}
