// Writes the generated pages of docs/reference. With --check, fails if one is stale.
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const apiPages = require('./api-reference');
const settingsPage = require('./settings-reference');
const settingsSchema = require('./settings-schema');

async function main() {
  for (const { file, text } of [await settingsPage(), await settingsSchema(), ...(await apiPages())]) {
    const path = join(__dirname, '../../docs/reference', file);
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    if (process.argv.includes('--check')) throw new Error(`docs/reference/${file} is stale; run npm run docs.`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
