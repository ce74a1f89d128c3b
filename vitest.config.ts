import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
/** These need a free core for a second thread, so they run after all the others. */
const ALONE = 'test/**/*.alone.test.ts';

export default defineConfig({
  test: {
    // Tests in this process must not find the demo's config, which is at the top of the repository.
    env: { OVERTIME_CONFIG: 'test/support/defaults.config.json' },
    testTimeout: 30_000,
    hookTimeout: 30_000,
    // Most tests wait on a child process or a socket, so more workers than cores pays off.
    maxWorkers: 4,
    // The built package runs as Node loads it, not through Vite's module runner.
    server: { deps: { external: [/\/dist\/(esm|cjs)\//] } },
    // The servers start only for a run that has a test of databases in it.
    projects: [
      {
        extends: true,
        test: {
          name: 'sdk',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{package,databases}/**', SLOW, ALONE, '**/node_modules/**'],
        },
      },
      {
        extends: true,
        test: {
          name: 'databases',
          include: ['test/databases/**/*.test.ts'],
          exclude: [SLOW],
          globalSetup: 'test/databases/start-servers.ts',
        },
      },
      {
        extends: true,
        test: { name: 'slow', include: [SLOW], globalSetup: 'test/databases/start-servers.ts' },
      },
      { extends: true, test: { name: 'alone', include: [ALONE], sequence: { groupOrder: 1 } } },
    ],
  },
});
