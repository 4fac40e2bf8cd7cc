import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tools/conformance/**/*.conformance.ts'],
    setupFiles: ['test/support/seed.ts', 'tools/conformance/show-cubins.ts'],
    isolate: false,
    maxWorkers: 2,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
