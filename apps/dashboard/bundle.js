// Writes the files that the registry serves into dist/public.
const { cpSync } = require('node:fs');
const { join } = require('node:path');

const outdir = join(__dirname, 'dist/public');
require('esbuild').buildSync({
  absWorkingDir: __dirname,
  entryPoints: [
    { in: 'src/main.tsx', out: 'dashboard' },
    { in: 'src/styles/index.css', out: 'dashboard' },
  ],
  outdir,
  bundle: true,
  minify: true,
  target: ['chrome123', 'firefox120', 'safari17.5'],
});
cpSync(join(__dirname, 'public'), outdir, { recursive: true });
