import { Chalk } from 'chalk';
import { expect, test } from 'vitest';
import { formatDiagnostic } from '../../src/report/diagnostics.js';

test('a message that quotes an enormous word keeps both of its ends', () => {
  const message = `the name ${'a'.repeat(100_000)} is unknown`;
  const text = formatDiagnostic({ severity: 'error', message }, new Chalk({ level: 0 }));
  expect(text).toMatch(/^error: the name a{1,1000}…a{1,1000} is unknown\n$/);
});
