/**
 * Divergence before Volta: a stack of tokens, each a place and the lanes that go on from there.
 *
 * SSY, PBK, PCNT and a call push the active lanes. SYNC, BRK, CONT and RET retire lanes to the
 * nearest token of their kind, which takes them out of every token above it. When no lane is
 * active, the top token is popped. So a lane is in a token only if it will still get there.
 */
import { Fault } from '../fault.js';
import { Flow } from './flow.js';

export interface StackMark {
  readonly name: string;
  /** It marks the top of a loop, so it stays for the next pass. */
  readonly repeats?: boolean;
}

const DIVERGENCE: StackMark = { name: 'divergence' };

interface StackToken {
  readonly kind: StackMark;
  readonly pc: number;
  lanes: number;
  /** Of a PCNT token: the lanes that have asked for another pass. */
  continuing: number;
}

const MOST_TOKENS = 1 << 16;

export class StackFlow extends Flow {
  private readonly stack: StackToken[] = [];
  private atBarrier = false;

  push(kind: StackMark, pc: number, lanes: number = this.active): void {
    if (this.stack.push({ kind, pc, lanes, continuing: 0 }) <= MOST_TOKENS) return;
    throw new Fault('bad-jump', `the warp's control stack overflows with ${kind.name} entries`);
  }

  has(kind: StackMark): boolean {
    return this.stack.some((token) => token.kind === kind);
  }

  retire(kind: StackMark, lanes: number): void {
    this.active &= ~lanes;
    for (let depth = this.stack.length - 1; depth >= 0; depth--) {
      const token = this.stack[depth];
      if (token.kind !== kind) {
        token.lanes &= ~lanes;
        continue;
      }
      if (kind.repeats) token.continuing |= lanes;
      return;
    }
    throw new Fault(
      'bad-jump',
      `no ${kind.name} came before this instruction to say where it goes`,
    );
  }

  park(lanes: number, pc: number): void {
    this.push(DIVERGENCE, pc, lanes);
    this.active &= ~lanes;
  }

  resume(): boolean {
    while (!this.atBarrier && this.active === 0) {
      const token = this.stack.pop();
      if (token === undefined) return false;
      this.pc = token.pc;
      this.active = (token.kind.repeats ? token.continuing : token.lanes) & this.live;
      if (token.kind.repeats && this.active !== 0) this.push(token.kind, token.pc);
    }
    return !this.atBarrier;
  }

  /** These chips count warps at a barrier, so any lane's arrival holds the whole warp. */
  enterBarrier(): void {
    this.park(this.active, this.pc);
    this.atBarrier = true;
  }

  isAtBarrier(): boolean {
    return this.atBarrier;
  }

  leaveBarrier(): void {
    this.atBarrier = false;
  }
}
