const { availableParallelism } = require('node:os');

const shared = {
  testEnvironment: 'node',
  // These come only as ES modules, which jest cannot require.
  transformIgnorePatterns: ['/node_modules/(?!(jose|openid-client|oauth4webapi)/)'],
  transform: { '\\.[jt]s$': ['@swc/jest', { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }] },
  // Tests run against the source; only those that start processes need a build.
  moduleNameMapper: {
    // Set by `npm run test:lowest`.
    ...JSON.parse(process.env.LOWEST_MODULES ?? '{}'),
    '^@rollcall/testing(.*)$': '<rootDir>/tools/testing/src$1',
    '^@rollcall/(\\w+-server)$': '<rootDir>/apps/$1/src',
    '^@rollcall/([^/]+)/testing/(.*)$': '<rootDir>/packages/$1/testing/$2',
    '^@rollcall/([^/]+)(.*)$': '<rootDir>/packages/$1/src$2',
  },
  // Looking up a global is slow in jest's sandbox, and the simulations do little else.
  sandboxInjectedGlobals: ['Math', 'Object', 'Array', 'Map', 'Number', 'String', 'JSON', 'Infinity'],
  modulePathIgnorePatterns: ['<rootDir>/.nx', '<rootDir>/dist'],
  setupFilesAfterEnv: ['<rootDir>/tools/testing/src/setup.ts'],
};

const project = (displayName, pattern) => ({
  ...shared,
  displayName,
  testMatch: [`<rootDir>/${pattern}/**/*.test.ts`],
});

module.exports = {
  // Much of the time goes on waiting for real processes, so even two cores are worth two workers.
  maxWorkers: Math.min(8, Math.max(2, availableParallelism() - 1)),
  testTimeout: 60_000,
  // A test's tier comes from its folder.
  projects: [
    project('unit', '{packages,apps}/*/src'),
    project('e2e', '{packages,apps}/*/e2e'),
    {
      ...project('http2', 'packages/gateway/src'),
      globals: { overHttp2: true },
      // Those choose their own protocol.
      testPathIgnorePatterns: ['<rootDir>/packages/gateway/src/protocols/'],
    },
    { ...project('node-http', 'packages/gateway/src'), globals: { overNodeHttp: true } },
    project('simulations', 'packages/*/simulations'),
    project('scenarios', 'tools/e2e/src/scenarios'),
    project('install', 'tools/release'),
    project('releases', 'tools/e2e/src/releases'),
    project('interop', 'tools/interop/src'),
  ],
};
