import { emptyKernelInfo } from '../../src/object/kernel-info.js';
import { bufferArgument } from '../../src/sim/launch/launch.js';
import { readControl } from '../../src/encoding/control-text.js';
import { readOperation } from '../../src/encoding/read.js';
import { SimulationFault } from '../../src/sim/fault.js';
import { programOf } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';

/** A program from lines of `[control] operation` and `LABEL:`, with no assembler in between. */
export function programFrom(arch, text, info = {}) {
  const labels = new Map();
  const instructions = [];
  const lines = text.split(/[\n;]/).map((line) => line.trim());
  for (const line of lines.filter(Boolean)) {
    const [, code, rest] = /^(?:(\S+:\S+)\s+)?(.*)$/.exec(line)!;
    if (rest.endsWith(':')) labels.set(rest.slice(0, -1), instructions.length);
    else
      instructions.push({
        operation: readOperation(rest),
        control: code && readControl(arch, code),
      });
  }
  const asLabel = (operand) => (labels.has(operand.name) ? { ...operand, kind: 'label' } : operand);
  for (const each of instructions) {
    each.operation = { ...each.operation, operands: each.operation.operands.map(asLabel) };
  }
  const declared = { ...emptyKernelInfo(arch), sharedBytes: 256, ...info };
  return programOf({
    name: 'test',
    arch,
    info: declared,
    instructions,
    labels,
    registers: [],
    verbatim: true,
  });
}

/** Runs one block. The kernel's only parameter points at `memory`. */
export function run(
  arch,
  text,
  { threads = 32, memory = new Int32Array(64), setup = {}, ...options } = {},
) {
  const program = programFrom(arch, text, { parameters: [{ offset: 0, size: 8 }], localBytes: 16 });
  const launch = {
    grid: [1, 1, 1],
    block: [threads, 1, 1],
    arguments: [bufferArgument(memory)],
    ...setup,
  };
  return simulate(program, launch, options);
}

/** The unsigned values of registers in one thread, as it reaches an EXIT added at the end. */
export function valuesAfter(arch, text, registers, { thread = 0, ...options } = {}) {
  let values;
  const trace = {
    points: [{ at: 'END', registers: registers.split(' ') }],
    thread: [thread, 0, 0],
    onRecord: (record) => (values = record.values.map(({ bits }) => bits)),
  };
  run(arch, `${text}; END:; EXIT`, { ...options, trace });
  return values;
}

/** The fault of a run, or undefined if it has none. */
export function faultOf(arch, text, options?) {
  try {
    run(arch, text, options);
    return undefined;
  } catch (error) {
    if (error instanceof SimulationFault) return error;
    throw error;
  }
}
