import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeCubin } from '../../src/ir/encode.js';
import { machineOf } from '../../src/target/machine.js';
import { assignReuse } from '../../src/passes/reuse.js';
import { scratch, warpas } from '../support/cli.js';
import { found, kernelOf } from './snippet.js';

const BODY = `--:-:-:-:1 MOV R2, RZ;
--:-:-:-:1 MOV R3, RZ;
--:-:-:-:6 MOV R4, RZ;
--:-:-:Y:4 FFMA R1, R2.reuse, R3.reuse, R4.reuse;
--:-:-:-:4 FFMA R5, R2, R3, R4;
--:-:-:-:5 EXIT;
`;
const YIELD_WITH_REUSE = `.arch sm_86\n.kernel k\n${BODY}`;
const CAUSE = 'FFMA cannot have these reuse flags and a stall of 4 with `Y`';

test.each([[[]], [['--no-check']]])(
  'asm %j names the place, the cause and the fix',
  async (flags) => {
    const { file } = scratch();
    const source = file('k.sass', YIELD_WITH_REUSE);
    const { status, stderr } = await warpas('asm', ...flags, source, '-o', file('k.cubin'));
    expect(status).toBe(1);
    expect(stderr).toContain(`error: ${CAUSE}`);
    expect(stderr).toContain('k.sass:6:');
    expect(stderr).toContain('take `.reuse` off, or take `Y` off');
    expect(existsSync(file('k.cubin'))).toBe(false);
  },
);

test.each([['check'], ['lab', 'time']])('%s refuses an illegal word', async (...command) => {
  const source = scratch().file('k.sass', YIELD_WITH_REUSE);
  const { status, stdout, stderr } = await warpas(...command, source);
  expect(status).toBe(1);
  expect(stdout + stderr).toContain(CAUSE);
});

test('maxas -i refuses an illegal word, even with -w', async () => {
  const { file } = scratch();
  const template = file('k.cubin');
  await warpas('asm', file('t.sass', '.arch sm_50\n.kernel k\nEXIT;'), '-o', template);
  const before = readFileSync(template);
  const source = file('k.sass', '# Kernel: k\n--:-:1:-:6 MOV R0, RZ;\n01:-:-:-:5 EXIT;\n');
  const { status, stderr } = await warpas('maxas', '-i', '-w', source, template);
  expect(status).toBe(1);
  expect(stderr).toContain('MOV cannot signal a write barrier');
  expect(readFileSync(template)).toEqual(before);
});

test('an unedited disassembly of illegal words assembles to the same bytes', async () => {
  const { file } = scratch();
  const original = writeCubin([kernelOf('sm_86', BODY.replaceAll(';', ''))]);
  await warpas('disasm', file('old.cubin', original), '-o', file('old.sass'));
  const { status, stderr } = await warpas('asm', file('old.sass'), '-o', file('new.cubin'));
  expect(status).toBe(0);
  expect(stderr).toContain(`warning: ${CAUSE}`);
  expect(new Uint8Array(readFileSync(file('new.cubin')))).toEqual(new Uint8Array(original));
});

test('a word that never runs must be legal too', () => {
  expect(found('sm_75', '--:-:-:-:5 EXIT\n--:-:-:-:0 NOP')).toEqual(['illegal-control@1']);
});

test.each(['-:4', 'Y:4', 'Y:0', 'Y:d', '-:d'])(
  'the reuse pass flags only what %s allows',
  (code) => {
    const lines = `--:-:-:${code} FFMA R1, R2, R3, R4\n--:-:-:-:4 FFMA R5, R2, R3, R4`;
    const [{ operation }] = assignReuse(kernelOf('sm_86', lines), machineOf('sm_86')).instructions;
    const flagged = operation.operands.filter((each) => each.kind === 'register' && each.reuse);
    expect(flagged).toHaveLength(code === '-:4' ? 3 : 0);
  },
);
