const { availableParallelism } = require('node:os');

const shared = {
  testEnvironment: 'node',
  // jose comes only as an ES module, which jest cannot require.
  transformIgnorePatterns: ['/node_modules/(?!jose/)'],
  transform: { '\\.[jt]s$': ['@swc/jest', { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }] },
  // Tests run against the source; only those that start processes need a build.
  moduleNameMapper: {
    // Set by `npm run test:lowest`.
    ...JSON.parse(process.env.LOWEST_MODULES ?? '{}'),
    '^@rollcall/testing$': '<rootDir>/tools/testing/src',
    '^@rollcall/(\\w+-server)$': '<rootDir>/apps/$1/src',
    '^@rollcall/(.*)/internal$': '<rootDir>/packages/$1/src/internal',
    '^@rollcall/(.*)$': '<rootDir>/packages/$1/src',
  },
  // Looking up a global is slow in jest's sandbox, and the simulations do little else.
  sandboxInjectedGlobals: ['Math', 'Object', 'Array', 'Map', 'Number', 'String', 'JSON', 'Infinity'],
  modulePathIgnorePatterns: ['<rootDir>/.nx', '<rootDir>/dist'],
  setupFilesAfterEnv: ['<rootDir>/tools/testing/src/setup.ts'],
};

/** They take minutes of CPU, so they have a command of their own. */
const LONG_SIMULATIONS = '/src/.*/(simulation|overload|no-harm|stalls)\\.test\\.ts$';
/** These spend minutes on whole fleets, under load or in a browser, so they have one too. */
const SCENARIOS = '/tools/e2e/src/(browser/.*|cluster|demo|deploy|long-running|manual|resilience|tracing)\\.test\\.ts$';

const project = (displayName, pattern) => ({ ...shared, displayName, testMatch: [`<rootDir>/${pattern}`] });

module.exports = {
  // Much of the time goes on waiting for real processes, so even two cores are worth two workers.
  maxWorkers: Math.min(8, Math.max(2, availableParallelism() - 1)),
  testTimeout: 60_000,
  projects: [
    { ...project('unit', '{packages,apps}/*/src/**/*.test.ts'), testPathIgnorePatterns: [LONG_SIMULATIONS] },
    {
      ...project('http2', 'packages/gateway/src/**/*.test.ts'),
      globals: { overHttp2: true },
      // These choose their own protocol, or have none.
      testPathIgnorePatterns: ['/(http2|grpc|expression|tunnel)[\\w-]*\\.test\\.ts$'],
    },
    { ...shared, displayName: 'simulations', testRegex: LONG_SIMULATIONS },
    { ...project('e2e', 'tools/e2e/src/*.test.ts'), testPathIgnorePatterns: [SCENARIOS] },
    { ...shared, displayName: 'scenarios', testRegex: SCENARIOS },
    project('install', 'tools/release/*.test.ts'),
    project('releases', 'tools/e2e/src/releases/*.test.ts'),
    project('interop', 'tools/interop/src/*.test.ts'),
  ],
};
