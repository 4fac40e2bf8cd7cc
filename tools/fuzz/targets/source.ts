import { readSource } from '../../../src/syntax/read.js';
import { starterKernel } from '../../../src/syntax/starter.js';
import { decodeText } from '../../../src/support/text.js';
import { assemble } from '../../../src/api/assemble.js';
import type { FuzzTarget } from '../harness.js';

const MAXAS_STYLE = `# Kernel: sum
# SharedSize: 512
#   0:0x140:8:0 param_out
<CONSTANT_MAPPING>
    out[0] : c[0x0][0x140]
    half   : (8*8)
</CONSTANT_MAPPING>
<REGISTER_MAPPING>
    0-3, 6 : v<00-03>, at
    8-15   ~ tid[1], t<0|4>, scratch
</REGISTER_MAPPING>
--:-:1:-:2      S2R tid, SR_TID.X;
<SCHEDULE_BLOCK>
01:-:-:-:1      XMAD.LO at, tid, out[0], RZ, scratch;
<ORDERED>
--:-:-:-:1      LOP.AND t0, tid, 0x1f.INV; // FORCE
--:-:2:-:1      LDS.U.128 v00, [at + 4x<half + 2*2>];
</ORDERED>
</SCHEDULE_BLOCK>
--:-:-:-:6      MOV32I t4, 1.0;
LOOP:
02:-:-:-:6      FFMA v00, v01, -0.5, t4;
--:-:-:Y:d      FSETP.LT.AND P0, PT, v00, +INF, PT;
--:-:-:Y:5 @!P0 BRA LOOP;
--:-:-:-:5      EXIT;
`;

/** No loops: a mutant of one may never end, and the sandbox takes seconds to say so. */
const SCRIPTED = `.arch sm_75
% const width = option('width', 2);
.reg a<0-\${width}>, keep = R9
.noalias keep
<SCRIPT>
  emit(range(2).map((i) => \`MOV a\${i}, \${hex(i)};\`));
</SCRIPT>
/* a comment
   of two lines */ .kernel first
AGAIN: LDS a2, [a0.X4 + (1 ? 4 : 8)]; .anchor here
BRA \`(AGAIN);
.kernel second
MOV R0, c[0x0][0x28] .flip 0x0;
EXIT;
`;

/** What `asm` does, with the passes and the checker. */
export async function assembleCase(bytes: Uint8Array, passReading: () => void): Promise<void> {
  const text = decodeText(bytes);
  await readSource(text);
  passReading();
  await assemble(text);
}

const STARTERS = await Promise.all((['sm_35', 'sm_50', 'sm_86'] as const).map(starterKernel));

export const sourceTarget: FuzzTarget = {
  name: 'source',
  form: 'text',
  samples: () => [MAXAS_STYLE, SCRIPTED, ...STARTERS],
  words: [
    ...['<SCHEDULE_BLOCK>', '</ORDERED>', '<COMMENT>', '<CODE>', '[+', '<INCLUDE file="."/>'],
    ...['.reuse', '.raw 0x1', '.flip 0x1', '.kernel k', '.verbatim', '.targets LOOP', '.pred p'],
    ...['4x<', '${', '/*', '@P0', 'RZ', 'UR4', 'desc[UR4]', '{1}', '-QNAN(0x1)', 'K:9', 'LOOP:'],
  ],
  run: assembleCase,
};
