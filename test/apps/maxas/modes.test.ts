import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch, warpas } from '../../support/cli.js';

const TEMPLATE = '.arch sm_52\n.kernel count\n.param ptr out\n.param i32 n\n.shared 64\nEXIT;\n';

const SOURCE = `# Kernel: count
<REGISTER_MAPPING>
    0-1 : out<0-1>
    2-9 ~ i, sum
</REGISTER_MAPPING>
<SCHEDULE_BLOCK>
--:-:-:-:1      MOV out0, c[0x0][0x140];
--:-:-:-:1      MOV out1, c[0x0][0x144];
--:-:-:-:1      MOV i, c[0x0][0x148];
--:-:-:-:1      MOV sum, 4x<$start>;
</SCHEDULE_BLOCK>
--:-:-:-:6      NOP;
LOOP:
--:-:-:-:1      ISETP.GT.AND P0, PT, i, 1, PT;
--:-:-:-:1      IADD sum, i, sum.reuse;
--:-:-:Y:d      IADD i, i, -1;
--:-:-:Y:5  @P0 BRA LOOP;
--:-:-:-:1      STG.E.32 [out], sum;
--:-:-:-:5      EXIT;
`;

async function setUp(source = SOURCE) {
  const { file } = scratch();
  const template = file('template.cubin');
  await warpas('asm', file('template.sass', TEMPLATE), '-o', template);
  const insert = (...flags) =>
    warpas(
      'maxas',
      '-i',
      ...flags,
      '-Dstart',
      '2',
      file('count.sass', source),
      template,
      file('new.cubin'),
    );
  return { file, template, insert, cubin: file('new.cubin') };
}

test('-i assembles into a template, and -l lists the result', async () => {
  const { insert, cubin } = await setUp();
  expect((await insert()).stdout).toMatch(
    /^Kernel: count, Instructions: 11, Register Count: \d+, Bank Conflicts: 0, Reuse: [\d.]+% \(2\/\d+\)\n$/,
  );
  const [heading, kernel] = (await warpas('maxas', '--list', cubin)).stdout.split('\n');
  expect(heading).toBe(`${cubin}: arch:sm_52 machine:64bit address_size:64bit`);
  expect(kernel).toMatch(
    /^Kernel: count \(Linkage: GLOBAL, Params: 2, Size: 128, Registers: \d+, SharedMem: 64, Barriers: 0\)$/,
  );
});

test('-i sets reuse flags afresh, and -n keeps the written ones', async () => {
  const { insert, cubin } = await setUp();
  await insert();
  expect((await warpas('maxas', '-e', cubin)).stdout).toMatch(/IADD R\d, R\d\.reuse, R\d;/);
  await insert('-n');
  expect((await warpas('maxas', '-e', cubin)).stdout).toMatch(/IADD R\d, R\d, R\d\.reuse;/);
});

test('-i only warns of a hazard, and -w not even that', async () => {
  const { insert } = await setUp(SOURCE.replace('Y:d', '-:1'));
  expect(await insert()).toMatchObject({ status: 0, stderr: expect.stringMatching(/^warning: /) });
  expect(await insert('-w')).toMatchObject({ status: 0, stderr: '' });
});

test('what -e and -p write assembles to the same cubin', async () => {
  const { file, template, insert, cubin } = await setUp();
  await insert();
  await warpas('maxas', '-e', '-k', 'count', cubin, file('extracted.sass'));
  await warpas('maxas', '-p', '-Dstart', '2', file('count.sass'), file('pre.sass'));
  expect(readFileSync(file('extracted.sass'), 'utf8')).toMatch(/MOV R1, param_0\[1\];/);
  expect(readFileSync(file('pre.sass'), 'utf8')).toContain('MOV sum, 0x8;');
  for (const name of ['extracted', 'pre']) {
    await warpas('maxas', '-i', file(`${name}.sass`), template, file(`${name}.cubin`));
    expect(readFileSync(file(`${name}.cubin`))).toEqual(readFileSync(cubin));
  }
});

const LISTING = `\tcode for sm_50
\t\tFunction : tiny
                                         /* 0x001ffc00fe2007f6 */
        /*0008*/  MOV R1, c[0x0][0x20];  /* 0x4c98078000870001 */
        /*0010*/  MOV R2, RZ;            /* 0x5c9807800ff70002 */
        /*0018*/  EXIT;                  /* 0xe30000000007000f */
`;

test('-s reads a listing', async () => {
  const { stdout } = await warpas('maxas', '-s', scratch().file('tiny.txt', LISTING));
  expect(stdout).toContain('--:-:-:-:6      MOV R1, c[0x0][0x20];\n');
});

test('-t fails on text that does not give its bits', async () => {
  const { file } = scratch();
  const good = await warpas('maxas', '-t', file('good.txt', LISTING));
  const bad = await warpas('maxas', '-t', file('bad.txt', LISTING.replace('MOV R2', 'MOV R3')));
  expect(good).toMatchObject({ status: 0, stdout: expect.stringContaining('Pass: 3 Fail: 0') });
  expect(bad).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('FAIL 0x10: MOV R3, RZ;'),
  });
});

test("-v gives maxas's version first", async () => {
  expect((await warpas('maxas', '-v')).stdout).toMatch(/^1\.06 \(warpas /);
});

test.each([[[]], [['-x']], [['-i', 'only.sass']], [['-l', '-n', 'a']], [['-i', '-Dname']]])(
  'refuses the arguments %j',
  async (args) => {
    expect(await warpas('maxas', ...args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--help'),
    });
  },
);
