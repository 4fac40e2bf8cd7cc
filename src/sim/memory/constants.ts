/** The constant banks of one launch. Bank 0 has what the driver tells a kernel, then its arguments. */
import { packArguments, type ArgumentPlacer } from '../launch/arguments.js';
import { scalarArray, type LaunchSetup } from '../launch/launch.js';
import { archNumber } from '../../target/arch.js';
import { alignUp } from '../../support/align.js';
import { hex, plural } from '../../support/text.js';
import { Fault, unsupported } from '../fault.js';
import type { Program } from '../program.js';
import { DRIVER_SHARED } from './address-map.js';
import type { Memory } from './memory.js';
import { Region } from './region.js';

/** Byte offsets in bank 0, as ptxas's code reads them. A pair is a low and a high word. */
interface DriverLayout {
  readonly block: number;
  readonly grid: number;
  readonly stack: number;
  readonly dynamicShared: number;
  readonly sharedWindow: readonly [low: number, high?: number];
  readonly localWindow: readonly [low: number, high?: number];
  /** The generic address of the bank of `__constant__` variables. */
  readonly constantWindow: number;
  /** The generic address of bank 0 from some offset on, for `__grid_constant__` parameters. */
  readonly parameterWindow?: { readonly at: number; readonly from: number };
  readonly multiprocessors?: number;
  /** The shared address of the scratch space of cooperative groups. */
  readonly groupScratch?: number;
  /** The address at which the blocks of a cooperative launch meet. */
  readonly gridWorkspace: number;
  /** Words whose value changes nothing here, such as the default memory descriptor. */
  readonly zeros: readonly number[];
}

const KEPLER: DriverLayout = {
  block: 0x28,
  grid: 0x34,
  stack: 0x44,
  dynamicShared: 0x114,
  sharedWindow: [0x20],
  localWindow: [0x24],
  constantWindow: 0xf0,
  gridWorkspace: 0x50,
  zeros: [],
};

const MAXWELL: DriverLayout = {
  block: 0x8,
  grid: 0x14,
  stack: 0x20,
  dynamicShared: 0xfc,
  sharedWindow: [0x0, 0x100],
  localWindow: [0x4, 0x104],
  constantWindow: 0xd0,
  gridWorkspace: 0x34,
  zeros: [],
};

const VOLTA: DriverLayout = {
  block: 0x0,
  grid: 0xc,
  stack: 0x28,
  dynamicShared: 0x2c,
  sharedWindow: [0x18, 0x1c],
  localWindow: [0x20, 0x24],
  constantWindow: 0x50,
  parameterWindow: { at: 0x40, from: 0 },
  multiprocessors: 0x10c,
  groupScratch: 0x124,
  gridWorkspace: 0x8c,
  zeros: [0x114, 0x118, 0x11c],
};

const HOPPER: DriverLayout = {
  ...VOLTA,
  constantWindow: 0xd0,
  parameterWindow: { at: 0x198, from: 0x210 },
  groupScratch: 0x6c,
  gridWorkspace: 0x44,
  zeros: [0x114, 0x208, 0x20c],
};

function layoutFor(chip: number): DriverLayout {
  if (chip < 50) return KEPLER;
  if (chip < 70) return MAXWELL;
  return chip < 90 ? VOLTA : HOPPER;
}

const USER_BANK = 3;
const BANK_BYTES = 0x10000;

function wordsOf(address: number): number[] {
  return [...new Int32Array(scalarArray('u64', address).buffer)];
}

/** The driver's words of bank 0, by offset. */
function driverWords(
  program: Program,
  setup: LaunchSetup,
  memory: Memory,
  bank: Region,
): Map<number, number> {
  const layout = layoutFor(archNumber(program.arch));
  const words = new Map(layout.zeros.map((offset) => [offset, 0]));
  const put = (offset: number | undefined, ...values: number[]): void => {
    if (offset !== undefined) values.forEach((value, n) => words.set(offset + 4 * n, value));
  };
  put(layout.block, ...setup.block);
  put(layout.grid, ...setup.grid);
  put(layout.stack, memory.localBytes);
  put(layout.dynamicShared, setup.sharedBytes ?? 0);
  put(layout.multiprocessors, 1);
  put(layout.groupScratch, DRIVER_SHARED.base);
  wordsOf(memory.windows.shared).forEach((word, half) => put(layout.sharedWindow[half], word));
  wordsOf(memory.windows.local).forEach((word, half) => put(layout.localWindow[half], word));
  const variables = Uint8Array.from(program.constantBanks.get(USER_BANK) ?? []);
  put(layout.constantWindow, ...wordsOf(memory.map('constant memory', variables)));
  if (layout.parameterWindow) {
    const { at, from } = layout.parameterWindow;
    put(at, ...wordsOf(memory.map('the parameters', bank.bytes) + from));
  }
  return words;
}

function noGridSync(): Fault {
  const notes = ['its blocks run one after another, so they cannot meet at a `grid.sync()`'];
  return new Fault('unsupported', 'the simulator cannot make a cooperative launch', { notes });
}

export class Constants {
  private readonly banks = new Map<number, Region>();
  private readonly driverWords: ReadonlyMap<number, number>;
  private readonly parameterBase: number;
  private readonly gridWorkspace: number;

  constructor(program: Program, setup: LaunchSetup, memory: Memory, placer: ArgumentPlacer) {
    this.parameterBase = program.info.parameterBase;
    this.gridWorkspace = layoutFor(archNumber(program.arch)).gridWorkspace;
    const parameters = packArguments(program, setup.arguments, placer);
    for (const [bank, contents] of program.constantBanks) this.add(bank, contents, 0);
    const loaded = program.constantBanks.get(0) ?? new Uint8Array();
    const first = this.add(0, loaded, this.parameterBase + parameters.length);
    first.bytes.set(parameters, this.parameterBase);
    this.driverWords = driverWords(program, setup, memory, first);
    for (const [offset, value] of this.driverWords) {
      if (offset < this.parameterBase) first.view.setInt32(offset, value, true);
    }
  }

  /** The bank, if it holds these bytes. */
  find(bank: number, offset: number, bytes: number): Region {
    const region = this.banks.get(bank);
    const name = `c[${hex(bank)}][${hex(offset)}]`;
    if (!region?.holds(offset, bytes)) {
      const notes = [`constant bank ${bank} has ${plural(region?.size ?? 0, 'byte')}`];
      throw new Fault('out-of-bounds', `${name} is out of bounds`, { notes });
    }
    if (bank === 0 && offset < this.parameterBase && !this.driverWords.has(offset & ~3)) {
      const isWorkspace = offset >= this.gridWorkspace && offset < this.gridWorkspace + 8;
      throw isWorkspace ? noGridSync() : unsupported(`${name}, which the driver fills`);
    }
    return region;
  }

  word(bank: number, offset: number): number {
    return this.find(bank, offset, 4).view.getInt32(offset, true);
  }

  /**
   * For an indexed load. The hardware gives zeros past a bank's contents, and ptxas relies on that
   * when it moves a load above the test of its index.
   */
  findIndexed(bank: number, offset: number, bytes: number): Region | undefined {
    const region = this.banks.get(bank);
    const isPast = region && offset >= region.size && offset < BANK_BYTES;
    return isPast ? undefined : this.find(bank, offset, bytes);
  }

  private add(bank: number, contents: Uint8Array, leastBytes: number): Region {
    const bytes = new Uint8Array(alignUp(Math.max(contents.length, leastBytes), 8));
    bytes.set(contents);
    const region = new Region('constant', `constant bank ${bank}`, 0, bytes);
    this.banks.set(bank, region);
    return region;
  }
}
