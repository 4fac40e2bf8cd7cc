/**
 * Wraps a few instructions in a kernel, assembles it, and runs it on either back end.
 *
 * Every control code is written here, and all but the measured instructions wait as long as a code
 * can. So nothing depends on the latencies that are being measured, nor on the assembler's passes.
 */
import { bufferArgument } from '../../../sim/launch/launch.js';
import type { AnyDevice } from '../../../api/launch/backend.js';
import { WARP_SIZE, type Arch } from '../../../target/arch.js';
import { formatControl } from '../../../encoding/control-text.js';
import { stallControl, type Control } from '../../../target/control.js';
import { readOperation } from '../../../encoding/read.js';
import { longestLatency } from '../../../target/latencies.js';
import { classOf, machineOf, type Machine, type OpcodeClass } from '../../../target/machine.js';
import { assemble } from '../../../api/assemble.js';
import { waitingControl } from '../tile/outer-product.js';
import { upTo } from '../tile/tile.js';
import { dialectOf, type Dialect } from './dialect.js';

/** A register pair that points at 8 bytes of global memory. The rig's own registers start here. */
export const BUFFER = 'R112';
const BUFFER_HIGH = 'R113';
const START = 'R114';
const END = 'R115';
const ROUNDS = 'R116';

const KERNEL = 'microbenchmark';
const RESULT_SCOREBOARD = 0;
const SOURCE_SCOREBOARD = 1;
/** A timed body has this many instructions, then twice as many: 4 KB at most, which stays cached. */
export const BODY_LENGTH = 120;

/** A generated kernel, for a person to read or to run elsewhere. */
export type Keeper = (name: string, source: string, cubin: Uint8Array) => void;

export interface TimedBenchmark {
  readonly name: string;
  readonly setUp: readonly string[];
  /** The line at each place of the body, with its control code. */
  readonly line: (position: number) => string;
  readonly warps: number;
}

export class Rig {
  readonly dialect: Dialect;
  /** The stock description: for what an instruction's control code must hold, never for figures. */
  readonly machine: Machine;
  kernelsRun = 0;

  constructor(
    readonly arch: Arch,
    private readonly device: AnyDevice,
    private readonly keep?: Keeper,
  ) {
    this.dialect = dialectOf(arch);
    this.machine = machineOf(arch);
  }

  classOf(instruction: string): OpcodeClass {
    const [mnemonic] = instruction.replace(/^@\S+ /, '').split(' ');
    return classOf(this.machine, readOperation(mnemonic));
  }

  /** A line that stalls for this long, and waits for nothing. */
  stalling(instruction: string, stall: number): string {
    return this.line(instruction, waitingControl(this.machine, stall));
  }

  /** The least stall in a chain. Some results need a stall as well as their barrier. */
  chainStall(instruction: string): number {
    if (this.machine.interlocked) return 1;
    const distance = longestLatency(this.machine, readOperation(instruction), 'R');
    return Math.max(this.machine.scoreboardSetup, distance);
  }

  /** A line that the hardware holds back until the one before has its result. */
  chained(instruction: string): string {
    const control = waitingControl(this.machine, this.chainStall(instruction));
    if (this.machine.interlocked) return this.line(instruction, control);
    const signals = { writeScoreboard: RESULT_SCOREBOARD, waitMask: 1 << RESULT_SCOREBOARD };
    return this.line(instruction, { ...control, ...signals });
  }

  /** A line that issues at once, and whose result the next patient line waits for. */
  streamed(instruction: string): string {
    const signals = this.classOf(instruction).completion === 'scoreboard';
    return this.line(instruction, {
      ...stallControl(1),
      writeScoreboard: signals ? RESULT_SCOREBOARD : null,
    });
  }

  /** A line that waits for everything before it, and then for as long as it can. */
  patient(instruction: string): string {
    const control = waitingControl(this.machine, this.machine.maximumStall);
    if (this.machine.scoreboards === 0) return this.line(instruction, control);
    const { completion, loads, stores } = this.classOf(instruction);
    return this.line(instruction, {
      ...control,
      waitMask: (1 << RESULT_SCOREBOARD) | (1 << SOURCE_SCOREBOARD),
      writeScoreboard: completion === 'scoreboard' && loads ? RESULT_SCOREBOARD : null,
      readScoreboard: stores ? SOURCE_SCOREBOARD : null,
    });
  }

  /** Runs the lines, and gives what they leave in a register. */
  async evaluate(
    name: string,
    lines: readonly string[],
    result: string,
    warps = 1,
  ): Promise<number> {
    const patiently = (...all: string[]): string[] => all.map((each) => this.patient(each));
    const source = [
      `.arch ${this.arch}`,
      `.kernel ${KERNEL}`,
      '.param ptr buffer',
      '.shared 16',
      ...patiently(...this.dialect.prologue),
      ...patiently(`MOV ${BUFFER}, buffer[0]`, `MOV ${BUFFER_HIGH}, buffer[1]`),
      ...lines,
      ...patiently(this.dialect.store(BUFFER, result), 'EXIT'),
      '',
    ].join('\n');
    // Some benchmarks cut a stall short on purpose, which the checker would refuse.
    const { bytes: cubin } = await assemble(source, {
      file: `${name}.sass`,
      check: false,
      reuse: false,
    });
    this.keep?.(name, source, cubin);
    const buffer = new Uint32Array(2);
    const shape = { grid: [1, 1, 1], block: [warps * WARP_SIZE, 1, 1] } as const;
    this.kernelsRun++;
    await this.device.run({ cubin, kernel: KERNEL, ...shape, arguments: [bufferArgument(buffer)] });
    return buffer[0];
  }

  /** Cycles per line. The difference between two lengths leaves out the cost of reading the clock. */
  async cyclesPerLine(benchmark: TimedBenchmark): Promise<number> {
    const short = await this.elapsed(benchmark);
    const long = await this.elapsed(benchmark, 2 * BODY_LENGTH);
    return (long - short) / BODY_LENGTH;
  }

  /** A loop of two rounds, of which the second finds its code in the cache. */
  twice(body: readonly string[]): string[] {
    const { dialect } = this;
    const closing = [
      dialect.add(ROUNDS, ROUNDS, -1),
      `ISETP.NE.AND P0, PT, ${ROUNDS}, RZ, PT`,
      '@P0 BRA ROUND',
    ];
    const start = this.patient(dialect.set(ROUNDS, 2));
    return [start, 'ROUND:', ...body, ...closing.map((each) => this.patient(each))];
  }

  /** The body runs twice, and the second round counts, since the first fills the caches. */
  async elapsed(benchmark: TimedBenchmark, length: number = BODY_LENGTH): Promise<number> {
    const { name, setUp, line, warps } = benchmark;
    const { dialect } = this;
    const patiently = (...all: string[]): string[] => all.map((each) => this.patient(each));
    const meet = 'BAR.SYNC 0x0';
    const lines = [
      ...patiently(...setUp),
      ...this.twice([
        ...patiently(meet, dialect.readClock(START)),
        ...upTo(length).map(line),
        ...patiently(meet, dialect.readClock(END)),
      ]),
      ...patiently(dialect.subtract(END, END, START)),
    ];
    return this.evaluate(`${name}-${length}`, lines, END, warps);
  }

  private line(instruction: string, control: Control): string {
    return `${formatControl(this.arch, control)} ${instruction};`;
  }
}
