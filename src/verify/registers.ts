/** Registers that do not exist for this kernel, and vectors that start in the wrong place. */
import { plural } from '../support/text.js';
import type { CheckedCode } from './code.js';
import type { Reporter } from './reporter.js';
import type { UnitUse } from './uses.js';
import { targetOf } from '../target/arch.js';
import { registersAskedBy } from '../target/describe.js';

const WIDEST_ALIGNMENT = 4;

function checkAlignment(
  code: CheckedCode,
  reporter: Reporter,
  at: number,
  { access }: UnitUse,
): void {
  const alignment = access.count > 2 ? WIDEST_ALIGNMENT : access.count;
  if (access.index % alignment === 0) return;
  const below = access.index - (access.index % alignment);
  const { opcode, modifiers } = code.facts[at].operation;
  const mnemonic = [opcode, ...modifiers].join('.');
  reporter.add({
    kind: 'misaligned-register',
    at,
    register: access,
    message: `${reporter.register(access, at)} is misaligned for a vector of ${access.count} registers`,
    notes: [
      `${mnemonic} needs it to start at a multiple of ${alignment}, and it starts at ${access.file}${access.index}`,
      `move the vector to ${access.file}${below} or ${access.file}${below + alignment}`,
    ],
  });
}

/** Hopper's USETMAXREG gives some warps of a block more registers than the kernel declares. */
function availableRegisters({ kernel, facts }: CheckedCode): number | undefined {
  let available = kernel.info.registers;
  if (available === undefined) return undefined;
  for (const { operation } of facts)
    available = Math.max(available, registersAskedBy(operation) ?? 0);
  return available;
}

function reportPastTheEnd(reporter: Reporter, at: number, { access }: UnitUse, size: number): void {
  reporter.add({
    kind: 'register-count',
    at,
    register: access,
    message: `the vector at ${reporter.register(access, at)} runs past the last register`,
    notes: [`it takes ${access.count} registers, and the last is ${access.file}${size - 1}`],
  });
}

function reportReserved(reporter: Reporter, at: number, { access }: UnitUse, usable: number): void {
  const register = { file: access.file, index: Math.max(access.index, usable) };
  const name = reporter.register(register, at);
  const subject =
    access.index < usable
      ? `the vector at ${reporter.register(access, at)} reaches ${name}, which`
      : name;
  reporter.add({
    kind: 'register-count',
    at,
    register: access,
    message: `${subject} is a register that the hardware keeps`,
    notes: [`R${usable - 1} is the last that code may use on this chip`],
  });
}

function checkCount(
  code: CheckedCode,
  reporter: Reporter,
  at: number,
  use: UnitUse,
  declared: number,
): void {
  const reserved = code.machine.reservedRegisters;
  const most = targetOf(code.machine.arch).registers.R;
  const needed = Math.min(use.access.index + use.access.count + reserved, most);
  if (needed <= declared) return;
  const register = { file: use.access.file, index: use.access.index + use.access.count - 1 };
  const name = reporter.register(register, at);
  const beyond = register.index >= declared;
  const count = plural(declared, 'register');
  reporter.add({
    kind: 'register-count',
    // Registers are given out in groups, so a few more than declared may happen to be there.
    severity: beyond ? 'error' : 'warning',
    at,
    register,
    message: beyond
      ? `${name} is beyond the ${count} that the kernel declares`
      : `${name} is among the last ${reserved} of the kernel's ${count}, which the hardware keeps`,
    notes: [
      `R${register.index} needs a count of at least ${needed}`,
      'declare that many, or leave the count out to have it taken from the code',
    ],
  });
}

export function checkRegisters(code: CheckedCode, reporter: Reporter): void {
  const declared = availableRegisters(code);
  const sizes = targetOf(code.machine.arch).registers;
  const usable = sizes.R - code.machine.reservedRegisters;
  function checkUse(at: number, use: UnitUse): void {
    const { file, index, count } = use.access;
    if (file !== 'R' && file !== 'UR') return;
    if (count > 1) checkAlignment(code, reporter, at, use);
    if (file === 'R' && index + count > usable) reportReserved(reporter, at, use, usable);
    if (index + count > sizes[file]) reportPastTheEnd(reporter, at, use, sizes[file]);
    if (file === 'R' && declared !== undefined) checkCount(code, reporter, at, use, declared);
  }
  code.facts.forEach(({ reads, writes }, at) => {
    for (const use of reads) checkUse(at, use);
    for (const use of writes) checkUse(at, use);
  });
}
