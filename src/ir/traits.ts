/**
 * What an operation is tied to besides its registers. These are facts for the passes and the
 * checkers to share. An opcode that no machine class describes gets the most careful answer.
 */
import { createMemo } from '../support/memo.js';
import { effectsOf } from '../encoding/effects.js';
import { isZeroRegister, RAW_OPCODE, type Operation } from '../target/operation.js';
import { classOf, type Machine, type MemorySpace } from '../target/machine.js';

/** Whose work goes on after the instruction has issued, out of the scoreboards' sight. */
export type AsynchronousUnit = 'copy' | 'warpgroup' | 'bulk' | 'transaction' | 'registers';

export interface Traits {
  readonly described: boolean;
  /** It stays where it is, and nothing moves across it. */
  readonly immovable: boolean;
  /** No memory access and nothing convergent moves across it. */
  readonly fence: boolean;
  /** What it does depends on which lanes of the warp are running together. */
  readonly convergent: boolean;
  /** It watches for other threads or signals to them, so it keeps its order among its like. */
  readonly volatile: boolean;
  readonly loads: MemorySpace | undefined;
  readonly stores: MemorySpace | undefined;
  /** No store of the kernel changes what it loads. */
  readonly readOnly: boolean;
  readonly unit: AsynchronousUnit | undefined;
  /** A warpgroup product: its general registers stay in use until a wait has seen it end. */
  readonly holdsRegisters: boolean;
  /** Guarded by `!PT`. ptxas pads with such instructions, to drain a queue. */
  readonly neverRuns: boolean;
  /** Whether the lanes that run it together get one result: always, never, or from equal inputs. */
  readonly sameInAllLanes: 'always' | 'never' | 'as-inputs';
}

function words(text: string): Set<string> {
  return new Set(text.split(' '));
}

const WARPGROUP_PRODUCTS = words('HGMMA IGMMA BGMMA QGMMA');
const UNITS: readonly [AsynchronousUnit, RegExp][] = [
  ['copy', /^(LDGSTS|LDGDEPBAR|ARRIVES)$/],
  ['warpgroup', /^(.GMMA$|WARPGROUP)/],
  ['bulk', /^(UTMA|UBLK)/],
  ['transaction', /^(SYNCS|STAS|REDAS)$/],
  ['registers', /^(USETMAXREG|USETSHMSZ)$/],
];
/** They part the lanes of a warp, gather them, or let another group of them run. */
const CONVERGENCE_POINTS = words(
  'BSSY BSYNC BREAK WARPSYNC ENDCOLLECTIVE YIELD NANOSLEEP ELECT UCGABAR_ARV UCGABAR_WAIT',
);
const FENCES = words('BAR MEMBAR ERRBAR CGAERRBAR FENCE LDGDEPBAR ARRIVES');
const LANE_EXCHANGES = words('SHFL MATCH MOVM LDSM STSM FSWZ FSWZADD HMMA QMMA IMMA BMMA DMMA');
const REDUCTIONS = words('VOTE VOTEU REDUX');
/** They may take derivatives from the neighbouring lanes. */
const TEXTURE_FETCHES = words('TEX TEXS TLD TLDS TLD4 TLD4S TXQ TXD TMML TXA FOOTPRINT');
const VOLATILE_MODIFIERS = words('STRONG MMIO CV VOL VOLATILE');
const READ_ONLY_MODIFIERS = words('CONSTANT CI');
const WARP_WIDE_SPECIAL = /^(SRZ$|SR_(CTAID|NTID|Cga|VIRTUALSMID|SWIN|LWIN|SMEMSZ))/;

function sameInAllLanes(
  { opcode, modifiers, operands }: Operation,
  loads: MemorySpace | undefined,
  acts: boolean,
): Traits['sameInAllLanes'] {
  if (REDUCTIONS.has(opcode)) return 'always';
  const [lane, clamp] = operands.slice(-2);
  if (opcode === 'SHFL' && modifiers.includes('IDX')) {
    const isFixed = lane.kind === 'integer' || (lane.kind === 'register' && isZeroRegister(lane));
    if (isFixed && clamp.kind === 'integer' && clamp.value === 0x1f) return 'always';
  }
  const readsOwnState = operands.some(
    (each) => each.kind === 'name' && /^SR/.test(each.name) && !WARP_WIDE_SPECIAL.test(each.name),
  );
  const mayBeLocal = loads === 'local' || loads === 'generic';
  return acts || readsOwnState || mayBeLocal || LANE_EXCHANGES.has(opcode) ? 'never' : 'as-inputs';
}

function describe(machine: Machine, operation: Operation): Traits {
  const { opcode, modifiers, guard } = operation;
  const own = classOf(machine, operation);
  const described = opcode !== RAW_OPCODE && own.name !== 'unknown';
  const unit = UNITS.find(([, pattern]) => pattern.test(opcode))?.[0];
  const neverRuns = guard !== undefined && isZeroRegister(guard) && guard.invert === true;
  const immovable =
    !described ||
    own.pinned ||
    CONVERGENCE_POINTS.has(opcode) ||
    (unit !== undefined && unit !== 'copy');
  const fence = immovable || own.fence || neverRuns || FENCES.has(opcode);
  const loads = opcode === 'LDGSTS' ? 'global' : own.loads;
  const hasAny = (set: Set<string>): boolean => modifiers.some((each) => set.has(each));
  // One lane's write of a uniform register reaches the whole warp.
  const writesForWarp = effectsOf(machine.arch, operation).writes.some(
    ({ file }) => file === 'UR' || file === 'UP',
  );
  return {
    described,
    immovable,
    fence,
    convergent:
      writesForWarp || [LANE_EXCHANGES, REDUCTIONS, TEXTURE_FETCHES].some((set) => set.has(opcode)),
    volatile: (loads ?? own.stores) !== undefined && hasAny(VOLATILE_MODIFIERS),
    loads,
    stores: own.stores,
    readOnly:
      TEXTURE_FETCHES.has(opcode) || own.completion === 'texdepbar' || hasAny(READ_ONLY_MODIFIERS),
    unit,
    holdsRegisters: WARPGROUP_PRODUCTS.has(opcode),
    neverRuns,
    sameInAllLanes: sameInAllLanes(operation, loads, fence || own.stores !== undefined),
  };
}

const known = createMemo<{ machine: Machine; traits: Traits }>();

export function traitsOf(machine: Machine, operation: Operation): Traits {
  const entry = known.get(operation);
  if (entry?.machine === machine) return entry.traits;
  const traits = describe(machine, operation);
  known.set(operation, { machine, traits });
  return traits;
}

/** `WARPGROUP.DEPBAR.LE gsb0, 0x0`: no warpgroup product is still running after it. */
export function awaitsAllProducts({ opcode, modifiers, operands, guard }: Operation): boolean {
  const count = operands.at(-1);
  const waits = opcode === 'WARPGROUP' && modifiers.includes('DEPBAR') && guard === undefined;
  return waits && count?.kind === 'integer' && count.value === 0;
}

/** Whether it starts or groups copies that a DEPBAR counts, which then guards memory too. */
export function isCountedCopy({ opcode }: Operation): boolean {
  return /^(LDGSTS|LDGDEPBAR|UTMA|UBLK)/.test(opcode);
}

/** From Volta on, the chip keeps the top two of a thread's registers. */
const RESERVED_REGISTERS = 2;

/** How many general registers the code after a `USETMAXREG` may name. */
export function registerLimitSetBy({ opcode, operands }: Operation): number | undefined {
  const count = opcode === 'USETMAXREG' ? operands.at(-1) : undefined;
  return count?.kind === 'integer' ? count.value - RESERVED_REGISTERS : undefined;
}
