/** Damages our compiled programs, and gives each mutant to both the simulator and the checker. */
import { readFileSync } from 'node:fs';
import { readCubin } from '../../../src/object/cubin/read.js';
import { checkKernel } from '../../../src/verify/check.js';
import type { Finding } from '../../../src/verify/finding.js';
import { decodeKernel } from '../../../src/ir/decode.js';
import type { Instruction, Kernel } from '../../../src/ir/kernel.js';
import { kernelNamed } from '../../../src/ir/replace.js';
import type { Arch } from '../../../src/target/arch.js';
import { addressOf } from '../../../src/encoding/layout.js';
import { SimulationFault } from '../../../src/sim/fault.js';
import { loadProgram, type Program } from '../../../src/sim/program.js';
import { simulate } from '../../../src/sim/simulate.js';
import { seededRandom } from '../../../src/support/random.js';
import { hex } from '../../../src/support/text.js';
import { programsFor, type TestProgram } from '../../fixtures/programs/catalogue.js';
import { startTrial } from '../../fixtures/programs/reference.js';
import { compileCuda } from '../../reference/tools.js';
import { MUTATIONS, type Draw, type MutationKind } from './mutations.js';

/** A kernel with no place for one kind of damage is passed over after this many tries. */
const MOST_TRIES = 400;

export interface Outcome {
  readonly kind: MutationKind;
  /** The chip, the program and the address of the damage. */
  readonly place: string;
  /** What the simulator said, if it faulted. */
  readonly fault: string | undefined;
  /** The gravest finding that the undamaged kernel does not have. */
  readonly verdict: Finding['severity'] | undefined;
}

interface Subject {
  readonly program: TestProgram;
  readonly loaded: Program;
  readonly kernel: Kernel;
  readonly knownFindings: ReadonlySet<string>;
}

/** Does the same damage to the simulator's copy of the code as to the checker's. */
type Mutate = <Each extends Instruction>(instructions: readonly Each[]) => Each[];

function identify({ kind, address }: Finding): string {
  return `${kind} ${address}`;
}

function subjectsOf(arch: Arch): Subject[] {
  return programsFor(arch).map((program) => {
    const bytes = readFileSync(compileCuda(program.source, arch));
    const cubin = readCubin(bytes);
    const kernel = decodeKernel(cubin, kernelNamed(cubin, program.name));
    const knownFindings = new Set(checkKernel(kernel).map(identify));
    return { program, loaded: loadProgram(bytes, program.name), kernel, knownFindings };
  });
}

/** The first block is enough: the others run the same code. */
function faultOf({ program, loaded }: Subject, mutation: Mutate): string | undefined {
  const mutant = { ...loaded, instructions: mutation(loaded.instructions) };
  try {
    simulate(mutant, startTrial(program).setup, { blocks: [[0, 0, 0]] });
    return undefined;
  } catch (error) {
    if (error instanceof SimulationFault) return `${hex(error.address)}: ${error.message}`;
    throw error;
  }
}

function verdictOn({ kernel, knownFindings }: Subject, mutation: Mutate): Outcome['verdict'] {
  const findings = checkKernel({ ...kernel, instructions: mutation(kernel.instructions) });
  const fresh = findings.filter((finding) => !knownFindings.has(identify(finding)));
  return fresh.some(({ severity }) => severity === 'error') ? 'error' : fresh.at(0)?.severity;
}

function tryMutant(subject: Subject, kind: MutationKind, draw: Draw): Outcome | undefined {
  const { program, kernel } = subject;
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const index = draw(kernel.instructions.length);
    const damage = MUTATIONS[kind](kernel, index, draw);
    if (damage === undefined) continue;
    const mutation: Mutate = (all) => all.with(index, { ...all[index], ...damage });
    const place = `${kernel.arch} ${program.name} ${hex(addressOf(kernel.arch, index))}`;
    return {
      kind,
      place,
      fault: faultOf(subject, mutation),
      verdict: verdictOn(subject, mutation),
    };
  }
  return undefined;
}

/** `count` mutants of one chip's programs. The same seed gives the same mutants. */
export function* mutantsOf(arch: Arch, count: number, seed: number): Generator<Outcome> {
  const random = seededRandom(seed);
  const draw: Draw = (bound) => Math.floor(random() * bound);
  const subjects = subjectsOf(arch);
  const kinds = Object.keys(MUTATIONS) as MutationKind[];
  for (let made = 0; made < count;) {
    const outcome = tryMutant(subjects[draw(subjects.length)], kinds[draw(kinds.length)], draw);
    if (outcome === undefined) continue;
    made++;
    yield outcome;
  }
}
