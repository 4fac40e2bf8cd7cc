import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bufferArgument, scalarArgument } from '../../../src/sim/launch/launch.js';
import { formatControl } from '../../../src/encoding/control-text.js';
import { loadProgram } from '../../../src/sim/program.js';
import { simulate } from '../../../src/sim/simulate.js';
import { assemble, compile } from '../../../src/api/assemble.js';
import { finish as finishLines } from '../../passes/support.js';
import { scratch, warpas } from '../../support/cli.js';

const finish = (text, arch?) => finishLines(text.replaceAll('; ', ';\n'), arch);

function caseText(name) {
  return readFileSync(new URL(`cases/${name}`, import.meta.url), 'utf8');
}

async function controlsOf(file, arch, name) {
  const { kernels } = await compile(caseText(file), { arch });
  return kernels
    .find((kernel) => kernel.name === name)!
    .instructions.map(({ control }) => control!);
}

describe('pairs', () => {
  test.each([
    ['sm_70', 'bar_stall', 1, 5],
    ['sm_75', 'bar_stall', 1, 5],
    ['sm_80', 'bar_stall', 1, 6],
    ['sm_86', 'bar_stall', 1, 6],
    ['sm_90', 'bar_stall', 1, 6],
    ...[0, 1, 2, 3, 4].map((index) => ['sm_86', 'half_pipes', index, 5]),
    ['sm_86', 'uniform_branch', 0, 3],
    ['sm_86', 'uniform_branch', 2, 10],
    ['sm_75', 'bindless', 1, 12],
    ['sm_86', 'bindless', 1, 12],
    ['sm_75', 'predicate_waw', 0, 6],
    ['sm_86', 'predicate_waw', 0, 9],
    ['sm_75', 'war_load', 1, 2],
    ['sm_86', 'war_load', 1, 2],
    ['sm_75', 'hmma_war', 2, 5],
  ])('%s, %s: instruction %d stalls for at least %d', async (arch, name, index, least) => {
    const source =
      arch === 'sm_70'
        ? caseText('pairs.sass').split('% if (sm >= 80) {\n.kernel')[0]
        : caseText('pairs.sass');
    const { kernels } = await compile(source, { arch });
    const { instructions } = kernels.find((kernel) => kernel.name === name)!;
    expect(instructions[index].control!.stall).toBeGreaterThanOrEqual(least);
  });

  test.each(['sm_80', 'sm_86', 'sm_89', 'sm_90'])(
    'each global load signals on %s',
    async (arch) => {
      const [first, second, use] = (await controlsOf('pairs.sass', arch, 'load_order')).slice(5);
      for (const { writeScoreboard } of [first, second]) {
        expect(writeScoreboard).not.toBeNull();
        expect(use.waitMask & (1 << writeScoreboard!)).not.toBe(0);
      }
    },
  );

  test.each(['sm_70', 'sm_75', 'sm_86', 'sm_90'])(
    'a wide product takes 4 and 5 on %s',
    async (arch) => {
      for (const product of ['IMAD.WIDE', 'IMAD.HI'].slice(0, arch === 'sm_70' ? 1 : 2)) {
        const toFma = await finish(`${product} R2, R0, R1, RZ; FFMA R6, R2, R2, R2;`, arch);
        const toAlu = await finish(`${product} R2, R0, R1, RZ; IADD3 R6, R2, R2, R2;`, arch);
        expect(toFma.controls[0].stall).toBeGreaterThanOrEqual(4);
        expect(toAlu.controls[0].stall).toBeGreaterThanOrEqual(5);
      }
    },
  );

  test("a pair that NVIDIA's code never shows gets the producer's longest latency", async () => {
    const common = await finish('IADD3 R0, R1, R2, RZ; IADD3 R3, R0, R0, RZ;', 'sm_86');
    const unseen = await finish('IADD3 R0, R1, R2, RZ; R2B 0x0, R0;', 'sm_86');
    expect([common, unseen].map(({ controls }) => controls[0].stall)).toEqual([4, 7]);
  });
});

describe('fences', () => {
  test.each([
    ['sm_75', 5],
    ['sm_86', 6],
    ['sm_90', 6],
  ])('a device fence on %s', async (arch, stall) => {
    const [fence, errors, invalidation] = await controlsOf('membar.sass', arch, 'k');
    expect(fence.stall).toBe(stall);
    expect(formatControl(arch, errors)).toBe('--:-:-:Y:0');
    expect(invalidation.stall).toBe(11);
  });

  test.each([
    ['MEMBAR.SC.CTA', 'readScoreboard', 'STG.E desc[UR4][R2.64], R0'],
    ['FENCE.VIEW.ASYNC.S', 'writeScoreboard', 'BAR.SYNC.DEFER_BLOCKING 0'],
    ['SYNCS.EXCH.64 URZ, [UR6], UR4', 'writeScoreboard', 'MEMBAR.ALL.CTA'],
  ])('on Hopper, %s signals and the next access waits', async (fence, field, access) => {
    const { controls } = await finish(`${fence}; FADD R8, R9, R9; ${access};`, 'sm_90');
    expect(controls[0][field]).not.toBeNull();
    expect(controls[1].waitMask).toBe(0);
    expect(controls[2].waitMask & (1 << controls[0][field])).not.toBe(0);
  });

  test('an acquiring load ends before the cache is invalidated', async () => {
    const { controls } = await finish(
      'LDG.E.STRONG.GPU R0, desc[UR4][R2.64]; CCTL.IVALL;',
      'sm_86',
    );
    expect(controls[1].waitMask).toBe(1 << controls[0].writeScoreboard!);
  });

  test('a group of bulk copies signals the barrier that DEPBAR counts', async () => {
    const { controls } = await finish('UTMACMDFLUSH; DEPBAR.LE SB0, 0x0;', 'sm_90');
    expect(controls[0].readScoreboard).toBe(0);
  });
});

describe('idle loads', () => {
  const COPY = 'LDGSTS.E [R0], desc[UR4][R2.64];';
  const shape = async (source, arch) => {
    const { texts } = await finish(source, arch);
    return texts
      .map((text) => (text.startsWith('@!PT LDS') ? '-' : text.split(/[ .]/)[0]))
      .join(' ');
  };

  test.each([
    ['sm_86', `${COPY} ${COPY}`, 'LDGSTS LDGSTS'],
    ['sm_90', `${COPY} ${COPY}`, '- - - LDGSTS LDGSTS'],
    ['sm_80', `LDS R4, [R0]; ${COPY} ${COPY}`, 'LDS - - - LDGSTS LDGSTS'],
    ['sm_86', `BAR.SYNC 0; @!PT LDS RZ, [RZ]; ${COPY}`, 'BAR - - - LDGSTS'],
    ['sm_86', `STS [R0], R1; MEMBAR.SC.GPU; ${COPY}`, 'STS - - - - MEMBAR LDGSTS'],
    ['sm_86', 'STS [R0], R1; MEMBAR.SC.GPU;', 'STS MEMBAR'],
    ['sm_86', `TOP: ${COPY} LDS R4, [R0]; BRA TOP;`, '- - - LDGSTS LDS BRA'],
    ['sm_86', `LDS R4, [R0];\n--:-:-:-:4 ${COPY}`, 'LDS LDGSTS'],
  ])('%s: %s', async (arch, source, expected) => {
    expect(await shape(source, arch)).toBe(expected);
  });
});

describe('VMAD on Maxwell', () => {
  test('takes 6 cycles on narrow factors, and a barrier on wide ones', async () => {
    const [, narrow] = await controlsOf('vmad-computed.sass', 'sm_50', 'k');
    expect(narrow).toMatchObject({ stall: 6, writeScoreboard: null });
    const { controls } = await finish('VMAD.U16.U32 R2, R1, R1, R1; IADD R3, R2, 1;');
    expect(controls[0].writeScoreboard).not.toBeNull();
  });

  test('has those stalls in a schedule block of maxas', async () => {
    const { file } = scratch();
    const [template, output] = [file('template.cubin'), file('out.cubin')];
    await warpas(
      'asm',
      file('t.sass', '.arch sm_50\n.kernel k\n.param ptr p\nEXIT;'),
      '-o',
      template,
    );
    await warpas(
      'maxas',
      '-i',
      '-w',
      file('k.sass', caseText('vmad-schedule.sass')),
      template,
      output,
    );
    const { stdout } = await warpas('disasm', output);
    expect(stdout).toMatch(/:6 +MOV R1.*\n.*:6 +VMAD/);
  });
});

describe("the first release's own schedules", () => {
  test.each([
    [
      'starter-v1.sass',
      /finishes in order/,
      'b914441d7977e148170f265a00c6a25eaab041e06c9948c1ca8083245256f39d',
    ],
    [
      'gemm-v1.sass',
      /LDS follows BAR/,
      '3447c3213e90badd0d1148b98bd48c031c0cbeaae09e34ff906ad6a6bbd79798',
    ],
  ])('%s is flagged, and gives the same bytes', async (name, complaint, digest) => {
    const { bytes, warnings } = await assemble(caseText(name));
    expect(warnings.flatMap(({ message, notes }) => [message, ...notes!]).join('\n')).toMatch(
      complaint,
    );
    expect(createHash('sha256').update(bytes).digest('hex')).toBe(digest);
  });

  test('the simulator doubts the same instructions as the checker', async () => {
    const { bytes, warnings } = await assemble(caseText('starter-v1.sass'));
    const buffers = [0, 1].map(() => bufferArgument(new Float32Array(32)));
    const parameters = [scalarArgument('i32', 32), scalarArgument('f32', 2), ...buffers];
    const result = simulate(loadProgram(bytes, 'saxpy'), {
      grid: [1, 1, 1],
      block: [32, 1, 1],
      arguments: parameters,
    });
    const addresses = (list) => [...new Set(list.map(({ address }) => address))].sort();
    expect(addresses(result.warnings)).toEqual(addresses(warnings));
    expect(result.warnings.length).toBeGreaterThan(0);
  });
});

test.each(['sm_50', 'sm_70', 'sm_86', 'sm_87'])(
  'a new cubin for %s claims no workaround',
  async (arch) => {
    const { file } = scratch();
    await warpas('asm', file('k.sass', '.kernel k\nEXIT;'), '--arch', arch, '-o', file('k.cubin'));
    const { stdout } = await warpas('disasm', file('k.cubin'));
    expect(stdout).toMatch(/CUDA_API_VERSION/);
    expect(stdout).not.toMatch(/_WAR\b/);
  },
);
