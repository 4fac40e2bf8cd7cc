import { describe, expect, test } from 'vitest';
import { checkKernel } from '../../src/verify/check.js';
import { effectsOf } from '../../src/encoding/effects.js';
import { kernelsIn } from '../measure/check/corpus.js';
import { compilePtx } from '../reference/tools.js';

const ARGUMENTS = 12;
const ACCESSES = [
  'tex.level.a2d.v4.f32.f32 {a0, a1, a2, a3}, [handle, {a0, a1, a2, a3}], a4;',
  'tex.level.3d.v4.f32.f32 {a0, a1, a2, a3}, [handle, {a0, a1, a2, a3}], a4;',
  'tex.level.a1d.v4.f32.s32 {a0, a1, a2, a3}, [handle, {a0, a1}], a4, {a5};',
  'tex.level.acube.v4.f32.f32 {a0, a1, a2, a3}, [handle, {a0, a1, a2, a3}], a4, a5;',
  'tex.grad.2d.v4.f32.f32 {a0, a1, a2, a3}, [handle, {a0, a1}], {a4, a5}, {a6, a7}, {a8, a9};',
  'tld4.g.a2d.v4.f32.f32 {a0, a1, a2, a3}, [handle, {a0, a1, a2, a3}], {a4, a5}, a6;',
  'sust.p.2d.v4.b32.trap [handle, {a4, a5}], {a8, a9, a10, a11};',
  'mov.b64 pair, {a8, a9}; sured.b.add.3d.u64.trap [handle, {a4, a5, a6, a7}], pair;',
];

function ptxAround(access) {
  const loads = Array.from(
    { length: ARGUMENTS },
    (_, n) => `ld.global.b32 a${n}, [data+${8 * n}];`,
  );
  return `.version 7.8
.target sm_50
.address_size 64
.visible .entry access(.param .u64 pointer, .param .u64 object) {
  .reg .b32 a<${ARGUMENTS}>;
  .reg .b64 data, handle, pair;
  ld.param.u64 data, [pointer];
  ld.param.u64 handle, [object];
  ${loads.join('\n')}
  ${access}
  st.global.v4.b32 [data], {a0, a1, a2, a3};
  ret;
}`;
}

/** ptxas loads nothing in vain, so one of these means that some operand is wider than its form says. */
function unreadLoads({ arch, instructions }) {
  const effects = instructions.map(({ operation }) => effectsOf(arch, operation));
  const isReadAfter = (place, { file, index }) => {
    const reads = effects.slice(place + 1).flatMap((each) => each.reads);
    return reads.some((read) => {
      return read.file === file && read.index <= index && index < read.index + read.count;
    });
  };
  return instructions.flatMap(({ operation }, place) => {
    if (!/^LDG?$/.test(operation.opcode)) return [];
    return effects[place].writes.filter((write) => !isReadAfter(place, write));
  });
}

describe.each(['sm_35', 'sm_50', 'sm_61', 'sm_70', 'sm_86'] as const)('on %s', (arch) => {
  test.each(ACCESSES)('the operands of %s cover its arguments and no more', (access) => {
    const [{ kernel }] = kernelsIn(compilePtx(ptxAround(access), arch), arch);
    expect(unreadLoads(kernel)).toEqual([]);
    expect(checkKernel(kernel)).toEqual([]);
  });
});
