import type { Config } from 'jest';

const shared: Config = {
  transform: {
    '\\.ts$': ['ts-jest', { diagnostics: { ignoreCodes: [151001, 151002] } }],
    '\\.mjs$': '<rootDir>/spec/angular/support/to-commonjs.mjs',
  },
  // Angular ships as ES modules only.
  transformIgnorePatterns: ['/node_modules/(?!@angular/)'],
  moduleNameMapper: {
    '^rxcall$': '<rootDir>/src/index.ts',
    '^rxcall/(\\w+)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  roots: ['<rootDir>/src', '<rootDir>/spec'],
  setupFilesAfterEnv: ['<rootDir>/spec/support/leaks/setup.ts'],
};

const config: Config = {
  testTimeout: 20_000,
  // Many tests wait on sockets, so none of the cores is kept for jest itself.
  maxWorkers: '100%',
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/spec/**/*.spec.ts'],
      testPathIgnorePatterns: ['/spec/interop/', '/spec/browser/', '/spec/package/'],
    },
    ...['interop', 'browser', 'package'].map((name) => ({
      ...shared,
      displayName: name,
      testMatch: [`<rootDir>/spec/${name}/**/*.spec.ts`],
      ...(name === 'package' && { globalSetup: '<rootDir>/spec/package/support/make-run-folder.ts' }),
    })),
  ],
};

export default config;
