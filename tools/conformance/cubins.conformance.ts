import { readFileSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readCubin } from '../../src/object/cubin/read.js';
import { sourceLinesOf } from '../../src/object/cubin/lines.js';
import { allArchs, archNumber, targetOf } from '../../src/target/arch.js';
import { loadProgram } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';
import { printCubin } from '../../src/syntax/print/source.js';
import { assemble } from '../../src/api/assemble.js';
import { BUILDS, buildWithCuda11, buildWithCuda13 } from '../measure/cubins/builds.js';
import { disassemble, insertNops, reassemble, roundTrip } from '../measure/cubins/edits.js';
import {
  attributesOf,
  linkerComplaints,
  listingOf,
  readWith,
  structureOf,
} from '../measure/cubins/nvidia-view.js';
import { CHIPS, PROGRAMS } from '../fixtures/programs/catalogue.js';
import { startTrial } from '../fixtures/programs/reference.js';
import { tritonCubins } from '../fixtures/triton/cubins.js';
import { allCubins, libraryCubins } from '../reference/libraries.js';
import { needsCuda13 } from '../reference/nvdisasm.js';
import { compileCuda, compilePtx, compilePtxWithNvcc } from '../reference/tools.js';

const CUDA_11_CHIPS = allArchs().filter((arch) => arch !== 'sm_90a' && !needsCuda13(arch));
const CUDA_13_CHIPS = allArchs().filter(needsCuda13);
const EXACT = { identical: true, undecoded: 0 };

function signaturePtx(bits) {
  return `.version 7.8
.target sm_50
.address_size ${bits}
.global .texref first;
.global .texref second;
.visible .entry sample(.param .u${bits} out, .param .u32 n, .param .u8 flag, .param .align 8 .b8 blob[24])
.reqntid 64, 2, 1 {
  .reg .b32 r<3>; .reg .f32 f<8>; .reg .b${bits} address; .reg .pred skip;
  .shared .align 16 .b8 tile[1024];
  ld.param.u${bits} address, [out]; ld.param.u32 r0, [n];
  mov.u32 r1, %ctaid.z; mov.u32 r2, %ctaid.x; add.u32 r1, r1, r2;
  tex.1d.v4.f32.s32 {f0, f1, f2, f3}, [first, {r0}];
  tex.1d.v4.f32.s32 {f4, f5, f6, f7}, [second, {r1}];
  st.shared.f32 [tile], f0; bar.sync 2; ld.shared.f32 f0, [tile+4];
  add.f32 f0, f0, f4; st.global.f32 [address], f0;
}`;
}

/** Our header for that signature, and ptxas's instructions up to its closing branch. */
function handWritten(arch, bits, compiled) {
  const lines = disassemble(compiled).split('\n');
  const code = lines
    .filter((line) => /^\s+\S+:\S+\s.*;|^L_\w+:/.test(line))
    .map((line) => line.replace(/;.*/, ';'));
  const end = code.findLastIndex((line) => line.includes('EXIT')) + 1;
  const floor = lines.find((line) => line.startsWith('.min_registers')) ?? '';
  return `.arch ${arch}\n.address_size ${bits}\n.kernel sample
.param ptr out\n.param i32 n\n.param u8 flag\n.param bytes blob size=24 align=8
.shared 1024\n.block 64, 2\n.texture first, second\n${floor}\n${code.slice(0, end).join('\n')}`;
}

/** ptxas also writes these: what only debuggers and the linker read, its name, and the second copy. */
const TOOL_SECTIONS = /debug_frame|\.nv\.rel\.action|^\.rela\.text|^\(null\)|tkinfo|merc\./;

function compile13(ptx, arch) {
  const retargeted = ptx.replace('.version 7.8', '.version 9.0').replace('sm_50', arch);
  return readFileSync(compilePtxWithNvcc(retargeted, arch));
}

function segmentShapes(bytes) {
  const { segments } = readCubin(bytes).elf;
  return segments.map(({ type, flags, fileSize, memorySize }) => [
    type,
    flags,
    memorySize - fileSize,
  ]);
}

/** ptxas's marks for the faults that its code works around, and the list that goes with Volta's. */
const WORKAROUNDS = /^(SW\d*_WAR|INT_WARP_WIDE)/;
/** Lists for debuggers, a stack size of 0, and what goes with the second copy. */
const TOOL_ATTRIBUTES = /^(COOP_GROUP|UNUSED_LOAD|CRS_STACK_SIZE 0x0|CAN_FASTPATH)/;

function withoutToolData({ header, sections, symbols, attributes, ...rest }) {
  const keep = (table) =>
    Object.fromEntries(Object.entries(table).filter(([name]) => !TOOL_SECTIONS.test(name)));
  const kept = (records = []) =>
    records.filter((record) => !WORKAROUNDS.test(record) && !TOOL_ATTRIBUTES.test(record));
  const { '.nv.info.sample': ownSection, '.nv.compat': compat, ...otherSections } = keep(sections);
  return {
    ...rest,
    // The last digit says whether there is a second copy.
    header: header.replace(/(?<=ABI=8.*)2$/, '4'),
    sections: otherSections,
    symbols: keep(symbols),
    own: kept(attributes['.nv.info.sample']),
    compatibility: kept(attributes['.nv.compat']),
    shared: attributes['.nv.info'],
  };
}

describe('a cubin written with no template', () => {
  const cases = [...CUDA_11_CHIPS.map((arch) => [arch, 64]), ['sm_35', 32], ['sm_50', 32]];
  test.each(cases)(
    'has the structure that ptxas gives the same signature: %s, %i-bit',
    async (arch, bits) => {
      const theirs = readFileSync(compilePtx(signaturePtx(bits), arch, [`-m${bits}`]));
      const ours = (await assemble(handWritten(arch, bits, theirs), { reuse: false })).bytes;
      expect(withoutToolData(structureOf(ours))).toEqual(withoutToolData(structureOf(theirs)));
      expect(segmentShapes(ours)).toEqual(segmentShapes(theirs));
      expect(readWith('nvdisasm', ['-c', '-hex'], ours).match(/0x\w{16}/g)).toEqual(
        readWith('nvdisasm', ['-c', '-hex'], theirs).match(/0x\w{16}/g),
      );
      expect((await roundTrip(theirs)).identical).toBe(true);
    },
  );

  test.each(CUDA_13_CHIPS)('has the structure that ptxas 13 gives it: %s', async (arch) => {
    const theirs = compile13(signaturePtx(64), arch);
    const source = handWritten(arch, 64, theirs);
    const ours = (await assemble(source, { reuse: false, check: false })).bytes;
    const structure = structureOf(ours);
    expect(withoutToolData(structure)).toEqual(withoutToolData(structureOf(theirs)));
    expect(segmentShapes(ours)).toEqual(segmentShapes(theirs));
    expect(structure.header).toMatch(/04$/);
    expect(JSON.stringify(structure)).not.toMatch(/_WAR|merc\./);
    expect([ours, theirs].map((bytes) => readCubin(bytes).chip)).toEqual([arch, arch]);
    expect(linkerComplaints(ours)).toBe('');
    if (targetOf(arch).variant === '') expect(readWith('nvdisasm', [], ours)).toContain('TLD');
  });

  const allocation = (group) =>
    `tcgen05.alloc.cta_group::${group}.sync.aligned.shared::cta.b32 [tile], 32;`;
  test.each([
    ['no unit', 'sm_120', '', 8],
    ['many parameters', 'sm_120', '', 8000],
    ['a register count', 'sm_120a', 'setmaxnreg.dec.sync.aligned.u32 40;', 8],
    ['a tensor map', 'sm_120', 'cp.async.bulk.prefetch.tensor.1d.L2.global [address, {r0}];', 8],
    ['a tensor load', 'sm_100a', 'tcgen05.ld.sync.aligned.32x32b.x1.b32 {r0}, [r0];', 8],
    [
      'a product of two blocks',
      'sm_100f',
      'tcgen05.mma.cta_group::2.kind::f16 [r0], address, address, r0, 1;',
      8,
    ],
    ['an allocation', 'sm_110a', allocation(1), 8],
  ])('declares %s as ptxas 13 does', async (_, arch, statement, size) => {
    const theirs = compile13(
      `.version 7.8\n.target sm_50\n.address_size 64
.visible .entry sample(.param .align 8 .b8 blob[${size}]) .reqntid 128, 1, 1 .maxnreg 64 {
  .reg .b32 r0; .reg .b64 address; .shared .align 16 .b8 tile[64];
  ld.param.u64 address, [blob]; ld.volatile.shared.u32 r0, [tile];
  ${statement}
  st.global.u32 [address], r0;
}`,
      arch,
    );
    const [source] = disassemble(theirs).split('\n.elf ');
    const ours = (await assemble(source, { check: false })).bytes;
    const [mine, wanted] = [ours, theirs].map((bytes) => withoutToolData(structureOf(bytes)));
    const declared = ({ own, compatibility, sections, symbols }) => {
      const reserved = Object.entries({ ...sections, ...symbols }).filter(([name]) =>
        name.includes('reserved'),
      );
      return { own, compatibility, reserved: reserved.sort() };
    };
    expect(declared(mine)).toEqual(declared(wanted));
    expect(segmentShapes(ours)).toEqual(segmentShapes(theirs));
    expect(linkerComplaints(ours)).toBe('');
  });

  test.each(['sgemm64', 'sgemm128'])(
    'nvdisasm and cuobjdump read %s with no warning',
    async (name) => {
      const file = `kernels-sass/${name}.sass`;
      const { bytes } = await assemble(readFileSync(file, 'utf8'), { file });
      expect(readWith('nvdisasm', [], bytes)).toContain('FFMA');
      expect(readWith('cuobjdump', ['-sass', '-elf', '-res-usage'], bytes)).toMatch(
        /REG:\d{3} .*SHARED:[1-9]/,
      );
    },
  );
});

describe('disasm then asm gives the same bytes', () => {
  const builds = Object.keys(BUILDS);
  test.each(['sm_35', 'sm_50', 'sm_70', 'sm_86', 'sm_90'])('from CUDA 11 for %s', async (arch) => {
    for (const build of builds)
      expect(await roundTrip(buildWithCuda11(arch, build)), build).toMatchObject(EXACT);
  });

  test.each([
    ['sm_75', 'plain'],
    ['sm_75', 'debug'],
    ['sm_89', 'lineinfo'],
    ['sm_90', 'relocatable'],
    ['sm_90a', 'plain'],
    ['sm_88', 'plain'],
    ['sm_100', 'relocatable'],
    ['sm_110', 'debug'],
    ['sm_120f', 'lineinfo'],
  ])('from nvcc 13 for %s, %s', async (arch, build) => {
    expect(await roundTrip(buildWithCuda13(arch, build))).toMatchObject(EXACT);
  });

  test.each(['sm_100a', 'sm_120a'])('from Triton for %s', async (arch) => {
    expect(tritonCubins(arch)).toHaveLength(5);
    for (const path of tritonCubins(arch))
      expect(await roundTrip(readFileSync(path)), path).toMatchObject(EXACT);
  });

  test.each(['sm_100', 'sm_103', 'sm_120'])('from cuBLAS and cuBLASLt 13 for %s', async (arch) => {
    // The smallest that hold any code: two of cuBLAS, and two for a whole family from cuBLASLt.
    const smallest = (paths) =>
      paths
        .filter((path) => statSync(path).size > 10_000)
        .sort((first, second) => statSync(first).size - statSync(second).size)
        .slice(0, 2);
    const ofFamily = allCubins('cublaslt13', arch).filter((path) => path.endsWith('f.cubin'));
    const sample = [...smallest(allCubins('cublas13', arch)), ...smallest(ofFamily)];
    expect(sample.length).toBeGreaterThan(1);
    for (const path of sample)
      expect(await roundTrip(readFileSync(path)), path).toMatchObject(EXACT);
  });

  test('from cuBLAS', async () => {
    const small = libraryCubins('cublas').filter((path) => statSync(path).size < 50_000);
    const sample = small.filter((_, index) => index % 23 === 0);
    expect(sample.length).toBeGreaterThan(20);
    for (const path of sample)
      expect(await roundTrip(readFileSync(path)), path).toMatchObject(EXACT);
  });
});

/** Stands for the numbers in which code holds its own addresses; the simulator judges those. */
function withoutAddresses(line) {
  return line.replace(/(?<=(BRX \w+|MOV(32I)? \w+,) )-?0x\w+/, '#');
}

describe('after NOPs are inserted', () => {
  const cases = ['sm_35', 'sm_50', 'sm_70', 'sm_86', 'sm_90'].map((arch) => [arch, 'lineinfo']);
  cases.push(['sm_50', 'relocatable'], ['sm_86', 'relocatable'], ['sm_70', 'debug']);
  cases.push(['sm_100', 'lineinfo'], ['sm_120', 'relocatable']);
  test.each(cases)(
    "NVIDIA's tools find every label, list and line on the same instruction: %s, %s",
    async (arch, build) => {
      const original = (needsCuda13(arch) ? buildWithCuda13 : buildWithCuda11)(arch, build);
      const edited = await reassemble(insertNops(disassemble(original)));
      const [before, after] = [original, edited].map(listingOf);
      const codeBytes = (cubin) => readCubin(cubin).kernels[0].code.length;
      expect(codeBytes(edited)).toBeGreaterThan(codeBytes(original));
      expect(after.lines.map(withoutAddresses)).toEqual(before.lines.map(withoutAddresses));

      // Each offset in a list becomes the number of the instruction that runs there.
      const listsOf = (cubin, { instructions }) => {
        const records = attributesOf(readWith('cuobjdump', ['-elf'], cubin))['.nv.info.features'];
        const own = instructions.filter(({ section }) => section === 'features');
        const lists = records.filter((record) => /^\w+_(OFFSETS|TARGETS)/.test(record));
        return lists.map((list) =>
          list.replace(/0x\w+/g, (offset) => own.findIndex(({ address }) => address >= offset)),
        );
      };
      expect(listsOf(original, before).length).toBeGreaterThan(1);
      expect(listsOf(edited, after)).toEqual(listsOf(original, before));
    },
  );

  test('the frame table still describes each subroutine', async () => {
    const edited = await reassemble(insertNops(disassemble(buildWithCuda11('sm_86', 'plain'))));
    const frames = [
      ...readWith('cuobjdump', ['-elf'], edited).matchAll(
        /initial_location:\s+(\w+)\s+address_range:\s+(\w+)/g,
      ),
    ];
    const subroutines = readCubin(edited).elf.symbols.filter(
      ({ type, value }) => type === 2 && value > 0,
    );
    expect(subroutines.length).toBeGreaterThan(2);
    for (const { value, size } of subroutines) {
      expect(frames.map(([, start, range]) => [Number(start), Number(range)])).toContainEqual([
        value,
        size,
      ]);
    }
  });

  test.each(CHIPS)(
    'programs with jump tables, calls and pointers still match the host: %s',
    async (arch) => {
      const programs = PROGRAMS.filter(({ name }) =>
        ['interpreter', 'recursion', 'function_pointers'].includes(name),
      );
      expect(programs).toHaveLength(3);
      for (const program of programs) {
        const cubin = readCubin(readFileSync(compileCuda(program.source, arch)));
        const source = printCubin(
          cubin,
          cubin.kernels.filter(({ name }) => name === program.name),
        );
        const trial = startTrial(program);
        simulate(loadProgram(await reassemble(insertNops(source)), program.name), trial.setup);
        expect(trial.differences(), program.name).toEqual([]);
      }
    },
  );
});

describe("an edit drops Blackwell's second copy", () => {
  const HAND_WRITTEN = '.kernel neighbour\nEXIT;';
  const EDITS = {
    'of the code': (original) => assemble(insertNops(disassemble(original)), { check: false }),
    'of a constant': (original) => assemble(disassemble(original).replace('0x40400000', '0x0')),
    'by -k': (original) => assemble(disassemble(original), { kernel: 'neighbour' }),
    'by --into': (original) => assemble(HAND_WRITTEN, { into: original }),
  };
  test.each([...Object.keys(EDITS).map((edit) => [edit, 'plain']), ['of the code', 'relocatable']])(
    "%s, and NVIDIA's tools take what is left: %s",
    async (edit, build) => {
      const original = buildWithCuda13('sm_120', build);
      const { bytes, warnings } = await EDITS[edit](original);
      expect(warnings.filter(({ message }) => message.includes('second copy'))).toHaveLength(1);
      expect(Buffer.from(bytes).includes('merc.')).toBe(false);
      const { attributes, sections, header } = structureOf(bytes);
      expect(attributes['.nv.compat']).toEqual(
        structureOf(original).attributes['.nv.compat'].slice(0, -1),
      );
      const note = Object.keys(sections).indexOf('.note.nv.cuinfo') + 1;
      expect(header).toContain(`flags=0x${note}007804`);
      expect(readWith('nvdisasm', [], bytes)).toContain('EXIT');
      const complaints = linkerComplaints(bytes);
      expect(complaints.replace(/.*limited to run on SM Arch '120' only.*\n/, '')).toBe(
        linkerComplaints(original),
      );
    },
  );

  test('but a kernel that goes back in unedited keeps it', async () => {
    const original = buildWithCuda13('sm_120', 'plain');
    const cubin = readCubin(original);
    const source = printCubin(cubin, cubin.kernels.slice(0, 1));
    expect(Buffer.from((await assemble(source, { into: original })).bytes)).toEqual(original);
  });
});

describe('one kernel of a cubin', () => {
  test.each(['sm_50', 'sm_86'])(
    'disassembles to a cubin of its own, and goes back in: %s',
    async (arch) => {
      const original = buildWithCuda11(arch, 'plain');
      const cubin = readCubin(original);
      const source = printCubin(
        cubin,
        cubin.kernels.filter(({ name }) => name === 'features'),
      );
      const own = (bytes) =>
        listingOf(bytes).instructions.filter(({ section }) => section === 'features');
      const unnumbered = (bytes) => own(bytes).map(({ text }) => text.replace(/_x_\d+/g, ''));
      const alone = await reassemble(source);
      expect(readWith('cuobjdump', ['-elf'], alone)).not.toContain('neighbour');
      expect(unnumbered(alone)).toEqual(unnumbered(original));
      expect(Buffer.from((await assemble(source, { into: original })).bytes)).toEqual(
        Buffer.from(original),
      );
    },
  );

  test.each(['sm_50', 'sm_86'])(
    'is replaced by hand-written code with other declarations: %s',
    async (arch) => {
      const original = buildWithCuda11(arch, 'lineinfo');
      const source = `.kernel neighbour\n.param i32 a, b, c\n.shared 256\n.texture image
      MOV R40, c;\nMOV R41, image;\nBAR.SYNC 0x1;\nEXIT;`;
      const { bytes } = await assemble(source, { into: original });
      const { attributes, relocations } = structureOf(bytes);
      const registers = archNumber(arch) >= 70 ? 44 : 42;
      expect(readWith('cuobjdump', ['-res-usage'], bytes)).toMatch(
        new RegExp(`neighbour:\\s+REG:${registers} STACK:0 SHARED:256`),
      );
      expect(attributes['.nv.info.neighbour']).toContain('CBANK_PARAM_SIZE 0xc');
      expect(relocations).toHaveLength(1);
      const features = (cubin) =>
        readCubin(cubin).kernels.find(({ name }) => name === 'features').code;
      expect(Buffer.from(features(bytes))).toEqual(Buffer.from(features(original)));
      expect(
        listingOf(bytes).instructions.filter(({ section }) => section === 'neighbour'),
      ).toHaveLength(5);
    },
  );
});

test.each(['sm_50', 'sm_86'])('source lines are those that nvdisasm gives: %s', (arch) => {
  const bytes = buildWithCuda11(arch, 'lineinfo');
  const cubin = readCubin(bytes);
  const lines = sourceLinesOf(
    cubin,
    cubin.kernels.find(({ name }) => name === 'features'),
  );
  const listing = readWith('nvdisasm', ['-c', '-g'], bytes)
    .split(/\.section\s/)
    .find((text) => text.startsWith('.text.features'));
  const marks = [
    ...listing.matchAll(/File "(.*?)", line (\d+).*\n(?:[^/\n]*\n)*\s*\/\*(\w+)\*\//g),
  ];
  expect(marks.length).toBeGreaterThan(20);
  for (const [, file, line, address] of marks) {
    const entry = lines.findLast((each) => each.address <= parseInt(address, 16));
    expect([entry.file, entry.line]).toEqual([file, Number(line)]);
  }
});
