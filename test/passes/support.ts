import { checkKernel } from '../../src/verify/check.js';
import { controlFlowOf } from '../../src/ir/control-flow.js';
import { loopsOf } from '../../src/ir/loops.js';
import { countRun } from '../../src/ir/run-counts.js';
import { formatControl } from '../../src/encoding/control-text.js';
import { formatOperation } from '../../src/encoding/format.js';
import { machineOf } from '../../src/target/machine.js';
import { compile } from '../../src/api/assemble.js';

export function errorsIn(kernel) {
  return checkKernel(kernel, { fragment: true })
    .filter(({ severity }) => severity === 'error')
    .map(({ message }) => message);
}

/** Runs the passes on a snippet. `codes` and `texts` have one entry per instruction. */
export async function finish(source, arch = 'sm_50', options = {}) {
  const { kernels, warnings } = await compile(source, {
    arch,
    bare: true,
    file: 'test.sass',
    ...options,
  });
  const [kernel] = kernels;
  return {
    kernel,
    warnings,
    errors: errorsIn(kernel),
    controls: kernel.instructions.map(({ control }) => control!),
    codes: kernel.instructions.map(({ control }) => formatControl(kernel.arch, control!)),
    texts: kernel.instructions.map(({ operation }) => formatOperation(operation, 'source')),
    opcodes: kernel.instructions.map(({ operation }) => operation.opcode),
    counts: countRun(machineOf(kernel.arch), kernel.instructions),
    homeOf: (name) => kernel.registers.find((each) => each.name === name)!.index,
  };
}

export function mainLoopOf(kernel) {
  const loops = loopsOf(controlFlowOf(kernel)).loops;
  const bodies = loops.map(({ start, end }) => kernel.instructions.slice(start, end));
  const counts = bodies.map((body) => countRun(machineOf(kernel.arch), body));
  return counts.sort((a, b) => b.ffma - a.ffma)[0];
}
