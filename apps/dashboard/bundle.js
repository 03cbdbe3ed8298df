// Writes the files that the registry serves into dist/public.
const { cpSync, existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const outdir = join(__dirname, 'dist/public');
// Their code is copied into the script, so their notices must be too.
const licences = ['preact', '@dagrejs/dagre'].map((name) => {
  const folder = require.resolve.paths(name).find((each) => existsSync(join(each, name)));
  return `/*! ${name}\n${readFileSync(join(folder, name, 'LICENSE'), 'utf8')}*/`;
});
require('esbuild').buildSync({
  absWorkingDir: __dirname,
  entryPoints: [
    { in: 'src/main.tsx', out: 'dashboard' },
    { in: 'src/styles/index.css', out: 'dashboard' },
  ],
  outdir,
  bundle: true,
  minify: true,
  legalComments: 'none',
  footer: { js: licences.join('\n') },
  target: ['chrome123', 'firefox120', 'safari17.5'],
});
cpSync(join(__dirname, 'public'), outdir, { recursive: true });
