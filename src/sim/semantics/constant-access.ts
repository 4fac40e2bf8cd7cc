/** Constant memory as an operand. A fixed address is read once, when the launch is compiled. */
import type { ConstantOperand } from '../../target/operation.js';
import { unsupported } from '../fault.js';
import { misaligned } from '../memory/memory.js';
import { LANES, lowestLane, ZERO_ROW, type Row } from '../rows.js';
import type { Builder } from './builder.js';
import { loader, wordCount } from './widths.js';

const NOTHING = new DataView(new ArrayBuffer(16));

/** The operand's value, in as many rows as its bytes need. */
export function constantRows(
  b: Builder,
  operand: ConstantOperand,
  bytes: number,
  signed = false,
): Row[] {
  const { bank, offset } = operand;
  if (typeof bank !== 'number') throw unsupported('a constant bank named by a register');
  const { constants, accesses } = b.context;
  const width = { bytes, signed };
  const [base, uniform] = [operand.base, operand.uniform].map((register) => {
    return register ? b.rowsOf(b.watch(register), 1)[0] : ZERO_ROW;
  });
  if (base === ZERO_ROW && uniform === ZERO_ROW) {
    const values = new Int32Array(wordCount(width));
    const at = offset & 0xffff;
    loader(width, [...values.keys()])(
      constants.find(bank, at, bytes).view,
      Int32Array.of(at),
      values,
      1,
    );
    return [...values].map((value) => b.literal(value));
  }
  const targets = Array.from({ length: wordCount(width) }, () => b.scratch());
  const load = loader(width, targets);
  const [addresses, offsets] = [new Float64Array(LANES), new Int32Array(LANES)];
  b.step(({ rows }, lanes) => {
    for (let rest = lanes; rest !== 0; rest &= rest - 1) {
      const lane = lowestLane(rest);
      const at = (addresses[lane] = (rows[base + lane] + rows[uniform + lane] + offset) | 0);
      if (at % bytes !== 0) throw misaligned(at, bytes, lane);
      const region = constants.findIndexed(bank, at, bytes);
      offsets[lane] = region ? at : 0;
      load(region?.view ?? NOTHING, offsets, rows, 1 << lane);
    }
    accesses?.push({ space: 'constant', kind: 'load', bytes, lanes, addresses });
  });
  return targets;
}
