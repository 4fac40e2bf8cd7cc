/**
 * Finds where SYNC, BRK, CONT and RET go.
 *
 * Their targets lie on a stack, and the stacks that can occur may be without number. So we keep
 * two finite relations instead: which tokens can be on top at each block, and which can lie
 * directly beneath each token. A pop walks down the second relation. Both only grow, and each new
 * pair is handled once, so the work is bounded by the number of pairs.
 */
import type { Transfer } from './transfers.js';
import type { ResumeToken } from '../target/traits.js';

/** As much of a basic block as the search needs. All targets are block numbers here. */
export interface StackBlock {
  readonly transfer?: Transfer;
  /** Where it goes with the stack unchanged. */
  readonly plainSuccessors: readonly number[];
  /** The block that a push names, or that a call enters. */
  readonly target: number;
}

export interface Resumption {
  readonly from: number;
  readonly to: number;
  /** The token came from a call instruction. */
  readonly returnsFromCall: boolean;
}

interface Token {
  /** Absent on the token that stands for the bottom of the stack. */
  readonly kind?: ResumeToken;
  readonly resumesAt: number;
  readonly fromCall: boolean;
  readonly beneath: Set<Token>;
  readonly watchers: ((beneath: Token) => void)[];
  /** Blocks that begin with this token on top. */
  readonly topAt: Set<number>;
  /** Blocks whose pop has met this token. */
  readonly poppedBy: Set<number>;
}

function newToken(kind: ResumeToken | undefined, resumesAt: number, fromCall: boolean): Token {
  const relations = { beneath: new Set<Token>(), topAt: new Set<number>() };
  return { kind, resumesAt, fromCall, ...relations, watchers: [], poppedBy: new Set() };
}

class StackSearch {
  readonly resumptions: Resumption[] = [];
  private readonly tokens = new Map<number, Token>();
  private readonly tasks: (() => void)[] = [];

  constructor(private readonly blocks: readonly StackBlock[]) {
    this.reach(0, newToken(undefined, -1, false));
    for (let task = this.tasks.pop(); task; task = this.tasks.pop()) task();
  }

  private reach(block: number, top: Token): void {
    if (block >= this.blocks.length || top.topAt.has(block)) return;
    top.topAt.add(block);
    this.tasks.push(() => this.leave(block, top));
  }

  private leave(block: number, top: Token): void {
    const { transfer, plainSuccessors, target } = this.blocks[block];
    for (const next of plainSuccessors) this.reach(next, top);
    if (transfer?.kind === 'pop') this.pop(block, transfer.token, top);
    if (transfer?.kind === 'push') this.reach(block + 1, this.push(block, top, transfer.token));
    if (transfer?.kind === 'call') this.reach(target, this.push(block, top));
  }

  /** A call names no kind: it pushes its return. */
  private push(block: number, top: Token, kind?: ResumeToken): Token {
    const resumesAt = kind ? this.blocks[block].target : block + 1;
    const token = this.tokens.get(block) ?? newToken(kind ?? 'return', resumesAt, !kind);
    this.tokens.set(block, token);
    token.beneath.add(top);
    for (const watcher of token.watchers) this.tasks.push(() => watcher(top));
    return token;
  }

  private pop(block: number, kind: ResumeToken, top: Token): void {
    if (top.poppedBy.has(block)) return;
    top.poppedBy.add(block);
    if (top.kind === kind) {
      this.resumptions.push({ from: block, to: top.resumesAt, returnsFromCall: top.fromCall });
      this.watch(top, (beneath) => this.reach(top.resumesAt, beneath));
    } else if (top.kind !== 'return' || kind === 'longjump') {
      this.watch(top, (beneath) => this.pop(block, kind, beneath));
    }
  }

  private watch(token: Token, watcher: (beneath: Token) => void): void {
    token.watchers.push(watcher);
    for (const beneath of token.beneath) this.tasks.push(() => watcher(beneath));
  }
}

/** Every edge that a reachable pop can take. */
export function findResumptions(blocks: readonly StackBlock[]): Resumption[] {
  if (!blocks.some(({ transfer }) => transfer?.kind === 'pop')) return [];
  return new StackSearch(blocks).resumptions;
}
