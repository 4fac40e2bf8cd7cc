/** The kernel that `warpas init` writes: SAXPY, in the instructions of the chosen chip. */
import { archNumber, familyOf, type Arch } from '../target/arch.js';
import { hex } from '../support/text.js';
import { descriptorOffset } from './launch-constants.js';

/** What differs between generations. */
interface Idioms {
  readonly declarations: string[];
  readonly index: string[];
  readonly addresses: string[];
  load(value: string, pointer: string): string;
  store(pointer: string, value: string): string;
}

const POINTERS = [
  ['px', 'x'],
  ['py', 'y'],
];

const KEPLER: Idioms = {
  declarations: ['.reg four'],
  index: ['IMAD i, block, blockDimX, tid;'],
  addresses: [
    '// A 64-bit address takes two steps, with the carry passed in the condition code.',
    'MOV32I four, 4;',
    ...POINTERS.flatMap(([pointer, array]) => [
      `IMAD ${pointer}0.CC, i, four, ${array}[0];`,
      `IMAD.HI.X ${pointer}1, i, four, ${array}[1];`,
    ]),
  ],
  load: (value, pointer) => `LD.E ${value}, [${pointer}];`,
  store: (pointer, value) => `ST.E [${pointer}], ${value};`,
};

const MAXWELL: Idioms = {
  declarations: [],
  index: [
    '// XMAD multiplies 16 bits by 16. This macro uses two, for a 32-bit first factor.',
    'XMAD.LO2 i, block, blockDimX, tid;',
  ],
  addresses: [
    '// A 64-bit address takes two steps, with the carry passed in the condition code.',
    ...POINTERS.flatMap(([pointer, array]) => [
      `LEA ${pointer}0.CC, i, ${array}[0], 2;`,
      `LEA.HI.X ${pointer}1, i, ${array}[1], RZ, 2;`,
    ]),
  ],
  load: (value, pointer) => `LDG.E ${value}, [${pointer}];`,
  store: (pointer, value) => `STG.E [${pointer}], ${value};`,
};

const VOLTA: Idioms = {
  declarations: KEPLER.declarations,
  index: KEPLER.index,
  addresses: [
    'MOV four, 4;',
    ...POINTERS.map(([pointer, array]) => `IMAD.WIDE ${pointer}, i, four, ${array};`),
  ],
  load: (value, pointer) => `LDG.E.SYS ${value}, [${pointer}];`,
  store: (pointer, value) => `STG.E.SYS [${pointer}], ${value};`,
};

function withDescriptor(constant: string): Idioms {
  return {
    ...VOLTA,
    declarations: [...VOLTA.declarations, '.ureg memory<0-1>'],
    addresses: [
      '// Each global access names a memory descriptor. The driver puts the default one here.',
      `ULDC.64 memory, ${constant};`,
      ...VOLTA.addresses,
    ],
    load: (value, pointer) => `LDG.E ${value}, desc[memory][${pointer}.64];`,
    store: (pointer, value) => `STG.E desc[memory][${pointer}.64], ${value};`,
  };
}

function idiomsOf(arch: Arch): Idioms {
  if (archNumber(arch) >= 80) return withDescriptor(`c[0x0][${hex(descriptorOffset(arch))}]`);
  return { kepler: KEPLER, maxwell: MAXWELL, volta: VOLTA }[familyOf(arch)];
}

export function starterKernel(arch: Arch): string {
  const { declarations, index, addresses, load, store } = idiomsOf(arch);
  const body = [
    'S2R tid, SR_TID.X;',
    'S2R block, SR_CTAID.X;',
    ...index,
    'ISETP.GE.AND outside, PT, i, n, PT;',
    '@outside EXIT;',
    '',
    ...addresses,
    load('xi', 'px'),
    load('yi', 'py'),
    'FFMA yi, xi, a, yi;',
    store('py', 'yi'),
    'EXIT;',
  ];
  return [
    '// y[i] = a * x[i] + y[i], one thread for each i below n. Saved as saxpy.sass, try:',
    '//',
    '//   warpas asm saxpy.sass -o saxpy.cubin',
    '//   warpas disasm saxpy.cubin',
    '//   warpas run saxpy.sass --grid 4 --block 256 --arg i32=1000 --arg f32=2 \\',
    '//     --arg in=x.npy --arg inout=y.npy,result.npy',
    '',
    `.arch ${arch}`,
    '.kernel saxpy',
    '.param i32 n',
    '.param f32 a',
    '.param ptr x, y',
    '',
    '// warpas picks the registers. px<0-1> declares px0 and px1, a pair that px also names.',
    '.reg tid, block, i, xi, yi, px<0-1>, py<0-1>',
    ...declarations,
    '.pred outside',
    '',
    '// warpas computes the control codes, and may reorder what is inside this block.',
    '<SCHEDULE_BLOCK>',
    ...body.map((line) => (line === '' ? line : `    ${line}`)),
    '</SCHEDULE_BLOCK>',
    '',
  ].join('\n');
}
