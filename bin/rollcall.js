#!/usr/bin/env node
const { existsSync } = require('node:fs');
const { join } = require('node:path');

// A checkout runs its own build. An installed package has the copy that tools/release/assemble.js made.
const main = ['apps/cli', 'dist/node_modules/@rollcall/cli']
  .map((folder) => join(__dirname, '..', folder, 'dist/main.js'))
  .find(existsSync);
if (!main) {
  console.error('Rollcall has not been built; run npm run build.');
  process.exit(1);
}
require(main);
