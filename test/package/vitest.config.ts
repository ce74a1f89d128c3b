import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: fileURLToPath(new URL('../..', import.meta.url)),
    include: ['test/package/*.test.ts'],
    globalSetup: ['test/package/pack.ts', 'test/databases/start-servers.ts'],
    // Each test installs from the registry, perhaps with an empty cache.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    maxWorkers: 3,
    server: { deps: { external: [/\/dist\/(esm|cjs)\//] } },
  },
});
