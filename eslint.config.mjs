import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** What each project may import, by the tag in its package.json. Every one may import core. */
const MAY_IMPORT = {
  core: [],
  wire: [],
  settings: [],
  config: ['settings', 'wire'],
  registry: ['wire'],
  client: ['wire'],
  breaker: ['wire'],
  call: ['breaker', 'wire'],
  balancer: ['call', 'wire'],
  'http-client': ['balancer', 'call', 'breaker', 'wire'],
  identity: ['wire'],
  gateway: ['identity', 'balancer', 'call', 'breaker', 'wire'],
  service: ['identity', 'client', 'breaker', 'wire'],
  framework: ['service', 'http-client', 'client', 'breaker'],
  server: ['config', 'service', 'settings', 'breaker', 'wire'],
  dashboard: ['registry'],
  app: [
    'server',
    'dashboard',
    'gateway',
    'http-client',
    'service',
    'registry',
    'config',
    'settings',
    'client',
    'breaker',
    'wire',
  ],
  cli: ['app', 'server', 'service', 'config', 'settings', 'client', 'registry', 'wire'],
};

const depConstraints = Object.entries(MAY_IMPORT).map(([sourceTag, tags]) => ({
  sourceTag,
  onlyDependOnLibsWithTags: ['core', ...tags],
}));

/** Inside these packages, a folder may import only from those that stand before it. */
const LAYERS = {
  wire: ['messages', 'sockets', 'tls', 'http1', 'http2', 'control', 'serving', 'inbound', 'outbound'],
  registry: [
    'leases',
    'http',
    'replication',
    'state-file',
    'regions',
    'mirrors',
    'circuits',
    'overview',
    'history',
    'dns',
    'api',
  ],
  gateway: [
    'request',
    'stores',
    'limits',
    'cache',
    'forwarding',
    'guards',
    'filters',
    'files',
    'routing',
    'api-docs',
    'plan',
    'dialects',
    'review',
    'hosting',
  ],
};

const SOURCE = ['{packages,apps}/*/src/**/*.{ts,tsx}'];
const TESTS = ['**/*.test.ts'];

export default defineConfig(
  { ignores: ['**/dist', '**/target', '**/.venv', '.nx', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,mts,tsx}'], extends: [typescript.configs.recommended] },
  { files: TESTS, languageOptions: { globals: globals.jest } },
  {
    files: SOURCE,
    ignores: TESTS,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': ['error', { depConstraints }],
      '@typescript-eslint/consistent-type-imports': [
        'error',
        { fixStyle: 'inline-type-imports', disallowTypeAnnotations: false },
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: "BinaryExpression[operator='instanceof'][right.name=/^(Rollcall|Gateway|Http)Error$/]",
          message: 'Another copy of the package has another class. Use isRollcallError, isGatewayError or the code.',
        },
      ],
      // An interface that only extends its options' declaration has a name of its own in the editor and the manual.
      '@typescript-eslint/no-empty-object-type': ['error', { allowInterfaces: 'with-single-extends' }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  Object.entries(LAYERS).flatMap(([name, folders]) =>
    folders.map((folder, index) => {
      const later = folders.slice(index + 1).join('|');
      const patterns = [
        ...(later ? [{ regex: `^(\\.\\./)+(${later})(/|$)` }] : []),
        ...(name === 'gateway' ? [{ regex: '^node:(http|https|http2)$', message: 'Protocols belong in wire.' }] : []),
      ];
      return {
        files: [`packages/${name}/src/${folder}/**`],
        ignores: TESTS,
        rules: { 'no-restricted-imports': ['error', { patterns }] },
      };
    }),
  ),
);
