const { dependencies } = require('./package.json');
const sections = require('./tools/docs/sections');

/** The settings reference reads their exports by name. */
const schemaFiles = Object.values(sections)
  .flat()
  .map((path) => `${path.replace('/dist/', '/src/')}.ts`);

module.exports = {
  ignoreIssues: {
    ...Object.fromEntries(schemaFiles.map((file) => [file, ['exports']])),
    // Tests draw on the whole workspace, and are not packed.
    '**/*.test.ts': ['unlisted', 'binaries'],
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
    'apps/*': {},
    // These are found by path, and never imported.
    'apps/cli': {
      entry: ['src/demo/exit-with-parent.ts'],
      ignoreDependencies: ['@rollcall/consumer', '@rollcall/provider'],
    },
    'apps/gateway-server': { entry: ['src/workers/worker.ts'] },
    'apps/registry-server': { ignoreDependencies: ['@rollcall/dashboard'] },
    'tools/bench': { entry: ['programs/*.js', 'faults/{caller,instance}.js'] },
    'tools/e2e': {
      entry: ['src/programs/*', 'src/releases/programs/*/*'],
      ignoreDependencies: ['@seriousme/openapi-schema-validator'],
    },
    'tools/interop': { entry: ['node/service.js'] },
  },
};
