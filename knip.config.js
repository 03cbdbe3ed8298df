const { dependencies } = require('./package.json');
const { tables } = require('./tools/docs/declarations');

module.exports = {
  ignoreIssues: {
    // The manual's generator reads these exports by name.
    ...Object.fromEntries(tables.map(({ file }) => [file, ['exports']])),
    // Tests draw on the whole workspace, and are not packed.
    '**/*.test.ts': ['unlisted', 'binaries'],
    'packages/*/testing/**': ['unlisted'],
  },
  workspaces: {
    '.': {
      // Packing checks the first against the projects' own. The others are run by path, or loaded by name.
      ignoreDependencies: [
        ...Object.keys(dependencies),
        '@arethetypeswrong/cli',
        'publint',
        'pnpm',
        'typedoc-plugin-markdown',
        // That package names its JavaScript as its types, which the compiler does not read.
        '@types/http-cache-semantics',
      ],
      ignore: ['tools/release/shop/**'],
    },
    'packages/*': {},
    'packages/nestjs': { entry: ['e2e/app.js'] },
    'apps/*': {},
    // These are found by path, and never imported.
    'apps/cli': {
      entry: ['src/demo/exit-with-parent.ts'],
      ignoreDependencies: ['@rollcall/consumer', '@rollcall/provider'],
    },
    'apps/gateway-server': { entry: ['src/worker.ts'] },
    'apps/registry-server': { ignoreDependencies: ['@rollcall/dashboard', '@seriousme/openapi-schema-validator'] },
    'tools/bench': { entry: ['programs/*.js', 'faults/{caller,instance}.js'] },
    'tools/e2e': {
      entry: ['src/programs/*', 'src/releases/programs/*/*'],
    },
    'tools/interop': { entry: ['node/service.js'] },
  },
};
