/** How time and memory grow, from a usual kernel to one of ten times its length. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeTiming, timeWarpas } from './process.js';

const USUAL_LINES = 8;
const FACTOR = 10;
const RUNS = 3;

/** A GEMM's loop with everything left to the passes, unrolled over this many lines of 64 FFMAs. */
function unrolledLoop(lines: number): string {
  return `.arch sm_50
.kernel unrolled
.param ptr out
.param i32 count
.shared 32768
.max_registers 128
.reg c<0-7>y<0-7>, a<0-1>x<0-7>, b<0-1>y<0-7>, address<0-1>, read, left
.pred more
S2R read, SR_TID.X;
SHL read, read, 4;
MOV left, count;
% for (const x of range(8)) for (const y of range(8))
%   emit(\`MOV c\${x}y\${y}, RZ;\`);
% function load(line) {
%   for (const half of [0, 4]) {
LDS.U.128 a\${line % 2}x\${half}, [read + \${(line % 16) * 1024 + half * 64}];
LDS.U.128 b\${line % 2}y\${half}, [read + \${(line % 16) * 1024 + half * 64 + 512}];
%   }
% }
% load(0);
LOOP:
<SCHEDULE_BLOCK>
% for (const line of range(${lines})) {
%   load(line + 1);
%   for (const x of range(8)) for (const y of range(8))
%     emit(\`FFMA c\${x}y\${y}, a\${line % 2}x\${x}, b\${line % 2}y\${y}, c\${x}y\${y};\`);
% }
IADD left, left, -1;
ISETP.GT.AND more, PT, left, RZ, PT;
</SCHEDULE_BLOCK>
@more BRA LOOP;
MOV address0, out[0];
MOV address1, out[1];
% for (const x of range(8)) for (const y of range(8))
%   emit(\`STG.E [address + \${32 * x + 4 * y}], c\${x}y\${y};\`);
EXIT;
`;
}

function commandsFor(folder: string, lines: number): Record<string, string[]> {
  const [source, cubin, optimised] = ['sass', 'cubin', 'opt'].map((ending) =>
    join(folder, `${lines}.${ending}`),
  );
  writeFileSync(source, unrolledLoop(lines));
  return {
    asm: ['asm', source, '-o', cubin],
    disasm: ['disasm', cubin],
    check: ['check', cubin],
    analyze: ['analyze', cubin],
    opt: ['opt', cubin, '-o', optimised],
  };
}

export function* scaling(folder: string): Generator<string> {
  const usual = commandsFor(folder, USUAL_LINES);
  const large = commandsFor(folder, FACTOR * USUAL_LINES);
  for (const name of Object.keys(usual)) {
    const [first, second] = [usual, large].map((commands) => timeWarpas(commands[name], RUNS));
    const growth = (second.seconds / first.seconds).toFixed(1);
    yield `${name}: ${describeTiming(first)}; at ${FACTOR} times the length ${describeTiming(second)} (${growth} times as long)`;
  }
}
