/** Kernels of any length, with everything left to the passes. */
import type { Arch } from '../../src/target/arch.js';

export interface Shape {
  readonly title: string;
  readonly arch: Arch;
  /** Each line of the product is a loop and a schedule block of its own. */
  readonly split: boolean;
}

export const SHAPES: readonly Shape[] = [
  { title: 'one block, sm_50', arch: 'sm_50', split: false },
  { title: 'many blocks, sm_50', arch: 'sm_50', split: true },
  // Only Kepler has the pass that places TEXDEPBAR.
  { title: 'many blocks, sm_35', arch: 'sm_35', split: true },
];

/** A GEMM's loop, unrolled over this many lines of 64 FFMAs. Each line has names of its own. */
export function unrolledProduct({ arch, split }: Shape, lines: number): string {
  const [loadShared, store] = arch === 'sm_35' ? ['LDS.128', 'ST.E'] : ['LDS.U.128', 'STG.E'];
  return `.arch ${arch}
.kernel unrolled
.param ptr out
.param i32 count
.shared 32768
.max_registers 128
.reg c<0-7>y<0-7>, address<0-1>, read, left
.pred more
<SCRIPT>
  const [LINES, SPLIT] = [${lines}, ${split}];
  const eachSum = (write) => range(64).forEach((sum) => emit(write(sum >> 3, sum % 8)));
</SCRIPT>
% for (const line of range(LINES)) {
.reg a\${line}x<0-7>, b\${line}y<0-7>, fetched\${line}
% }
% function load(line) {
%   for (const half of [0, 4]) {
${loadShared} a\${line}x\${half}, [read + \${(line % 16) * 1024 + half * 64}];
${loadShared} b\${line}y\${half}, [read + \${(line % 16) * 1024 + half * 64 + 512}];
%   }
% }
S2R read, SR_TID.X;
SHL read, read, 4;
MOV left, count;
MOV address0, out[0];
MOV address1, out[1];
% eachSum((x, y) => \`MOV c\${x}y\${y}, RZ;\`);
% load(0);
% for (const line of range(LINES)) {
%   if (SPLIT || line === 0) {
LOOP\${line}:
<SCHEDULE_BLOCK>
%   }
LDG.E fetched\${line}, [address];
%   load((line + 1) % LINES);
%   eachSum((x, y) => \`FFMA c\${x}y\${y}, a\${line}x\${x}, b\${line}y\${y}, c\${x}y\${y};\`);
STS [read + 16384], fetched\${line};
%   if (SPLIT || line === LINES - 1) {
IADD left, left, -1;
ISETP.GT.AND more, PT, left, RZ, PT;
</SCHEDULE_BLOCK>
@more BRA LOOP\${SPLIT ? line : 0};
%   }
% }
% eachSum((x, y) => \`${store} [address + \${32 * x + 4 * y}], c\${x}y\${y};\`);
EXIT;
`;
}
