import { expect, test } from 'vitest';
import { existsSync } from 'node:fs';
import { scratch, warpas } from '../support/cli.js';

const source = (mask) => `.arch sm_50
.kernel copy
.shared 16
.reg a, b
--:-:1:-:2  LDS a, [RZ];
${mask}:-:-:-:6  FADD b, a, 1.0;
--:-:-:-:1  STS [RZ], b;
--:-:-:-:5  EXIT;
`;

test('a finding points at the register by its name, and says what to write', async () => {
  const path = scratch().file('copy.sass', source('--'));
  const { status, stdout } = await warpas('check', path);
  expect(status).toBe(1);
  expect(stdout).toContain(
    [
      'error: `a` is read before its load has finished',
      ` --> ${path}:6:21`,
      '6 | --:-:-:-:6  FADD b, a, 1.0;',
      '  |                     ^',
      '  = LDS at line 5 signals barrier 1, and nothing waits on it',
      '  = write 01 as the wait mask, or leave the control code out to have it computed',
    ].join('\n'),
  );
});

test('clean code passes', async () => {
  const { status, stdout } = await warpas('check', scratch().file('copy.sass', source('01')));
  expect(stdout).toMatch(/^no errors and no warnings in 1 kernel/);
  expect(status).toBe(0);
});

test('`asm` writes nothing on an error, and the unchecked cubin has the same finding', async () => {
  const { file } = scratch();
  const [path, cubin] = [file('copy.sass', source('--')), file('copy.cubin')];
  expect((await warpas('asm', path, '-o', cubin)).status).toBe(1);
  expect(existsSync(cubin)).toBe(false);
  expect((await warpas('asm', path, '-o', cubin, '--no-check')).status).toBe(0);
  const { status, stdout } = await warpas('check', cubin, '--json');
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    schema: 1,
    errors: 1,
    findings: [
      { kernel: 'copy', address: 0x10, producer: 0x8, severity: 'error', kind: 'missing-wait' },
    ],
  });
});

test('a longer latency from the command line makes a clean kernel fail', async () => {
  const path = scratch().file('copy.sass', source('01'));
  const { status, stdout } = await warpas('check', path, '--machine', 'latencies.FADD=9');
  expect(stdout).toContain('`b` is read 1 cycle before it is ready');
  expect(status).toBe(1);
});
