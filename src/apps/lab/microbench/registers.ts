/**
 * The register banks and the reuse cache, found from which runs of FFMAs are slow.
 *
 * A run is slow when its sources ask more of one bank than the bank has ports. With one port, two
 * registers share a bank if that pair is slow. With two, it takes a third that is known to be in the
 * first one's bank. A cache of depth d hides the conflict of d flagged registers taken in rotation.
 */
import { KernelError } from '../../../support/errors.js';
import { upTo } from '../tile/tile.js';
import { BODY_LENGTH, type Rig } from './rig.js';

export interface BankResult {
  readonly ports: number;
  /** The bank of each register, repeating. Absent when three sources never conflict. */
  readonly bankMap?: readonly number[];
}

/** Mappings that repeat within this many registers can be found. */
const LONGEST_PERIOD = 16;
/** Sources are below this register, and results from it up. */
const FIRST_TARGET = 96;
const FFMA_SOURCES = 3;
/** Extra cycles per FFMA from which a run is slow. A conflict costs at least half a cycle. */
const SLOW = 0.25;

interface ProductSource {
  readonly register: number;
  readonly reuse?: boolean;
}

/** Whether FFMAs that take these triples of sources in rotation run slower than with one source. */
type SlowTest = (name: string, triples: readonly (readonly ProductSource[])[]) => Promise<boolean>;

async function slowTestOn(rig: Rig): Promise<SlowTest> {
  function cycles(name: string, triples: readonly (readonly ProductSource[])[]): Promise<number> {
    const job = { triples, firstResult: FIRST_TARGET, control: rig.stalling(1) };
    return rig.elapsed({ name, template: 'registers', job });
  }
  const alone = await cycles('banks-alone', [tripleOf([0])]);
  return async (name, triples) => (await cycles(name, triples)) > alone + SLOW * BODY_LENGTH;
}

/** The last register fills the remaining operands, which costs no further read. */
function tripleOf(registers: readonly number[]): ProductSource[] {
  return upTo(FFMA_SOURCES).map((slot) => {
    return { register: registers[Math.min(slot, registers.length - 1)] };
  });
}

function conflict(isSlow: SlowTest, ...registers: number[]): Promise<boolean> {
  return isSlow(`banks-${registers.join('-')}`, [tripleOf(registers)]);
}

/** The shortest step at which this many registers from R0 conflict. */
async function conflictingStep(isSlow: SlowTest, count: number): Promise<number | undefined> {
  for (let step = 1; step <= LONGEST_PERIOD; step++) {
    if (await conflict(isSlow, ...upTo(count).map((each) => each * step))) return step;
  }
  return undefined;
}

async function mapBanks(
  shareBank: (first: number, second: number) => Promise<boolean>,
): Promise<number[]> {
  const firstInBank: number[] = [];
  const banks: number[] = [];
  for (const register of upTo(2 * LONGEST_PERIOD)) {
    let bank = 0;
    while (bank < firstInBank.length && !(await shareBank(firstInBank[bank], register))) bank++;
    firstInBank[bank] ??= register;
    banks.push(bank);
  }
  const period = upTo(LONGEST_PERIOD + 1).find((length) => {
    return length > 0 && banks.every((bank, register) => bank === banks[register % length]);
  });
  if (period !== undefined) return banks.slice(0, period);
  throw new KernelError(`the banks of R0 and up show no pattern: ${banks.join(' ')}`);
}

export async function measureBanks(rig: Rig): Promise<BankResult> {
  const isSlow = await slowTestOn(rig);
  if ((await conflictingStep(isSlow, 2)) !== undefined) {
    return {
      ports: 1,
      bankMap: await mapBanks((first, second) => conflict(isSlow, first, second)),
    };
  }
  const step = await conflictingStep(isSlow, FFMA_SOURCES);
  if (step === undefined) return { ports: FFMA_SOURCES };
  // The same bank again, and past every register that is being mapped.
  const far = step * Math.ceil((2 * LONGEST_PERIOD) / step);
  const bankMap = await mapBanks((first, second) => conflict(isSlow, first, first + far, second));
  return { ports: 2, bankMap };
}

/** Nothing, when no conflict can be built to show it. */
export async function measureReuseDepth(rig: Rig, banks: BankResult): Promise<number | undefined> {
  const { ports, bankMap } = banks;
  if (bankMap === undefined) return undefined;
  const isSlow = await slowTestOn(rig);
  const sameBank = upTo(FIRST_TARGET).filter((each) => bankMap[each % bankMap.length] === 0);
  const [, ...others] = tripleOf([0, ...sameBank.splice(0, ports)]);
  let depth = 0;
  while (depth < sameBank.length) {
    const rotation = sameBank.slice(0, depth + 1);
    const triples = rotation.map((register) => [{ register, reuse: true }, ...others]);
    if (await isSlow(`reuse-${rotation.length}`, triples)) break;
    depth++;
  }
  return depth;
}
