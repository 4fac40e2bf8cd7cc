/** Names for the places in decoded code. A name holds its address, so it is easy to find in a listing. */
import { originAnchor } from '../object/cubin/plan.js';
import type { CodeReference } from '../object/cubin/references.js';
import type { Arch } from '../target/arch.js';
import { addressOf, indexAt, jumpAddressOf } from '../encoding/layout.js';
import type { LabelOperand } from '../target/operation.js';
import { addressText } from '../support/text.js';

/** Always offset 0, wherever it is written: jump tables and return addresses count from there. */
export const KERNEL_START = 'KERNEL_START';
/** Opens the name of a label that belongs right after a call. */
export const RETURN_PREFIX = 'RETURN_';
/** Opens the name of a label that belongs right before an instruction that reads its own address. */
export const HERE_PREFIX = 'HERE_';

const LONGEST_SUBJECT = 48;

function word(subject: string): string {
  return (
    subject
      .replace(/\W+/g, '_')
      .replace(/^[_\d]+/, '')
      .slice(0, LONGEST_SUBJECT) || 'patch'
  );
}

export class PlaceNames {
  /** The index of the instruction after each label. */
  readonly labels = new Map<string, number>();
  readonly anchors = new Map<number, string[]>();
  private readonly jumpLabels = new Map<number, string>();

  constructor(
    private readonly arch: Arch,
    private readonly count: number,
  ) {}

  start(): LabelOperand {
    this.labels.set(KERNEL_START, 0);
    return { kind: 'label', name: KERNEL_START };
  }

  /** Absent if no instruction is there. `prefix` asks for a label of its own kind. */
  operand(address: number, prefix?: string): LabelOperand | undefined {
    const index = this.indexOf(address);
    if (index === undefined) return undefined;
    const offset = address - jumpAddressOf(this.arch, index);
    const name = prefix ? this.define(prefix, index) : this.jumpLabel(index);
    return { kind: 'label', name, ...(offset !== 0 && { offset }) };
  }

  jumpLabel(index: number, subject?: string): string {
    const name =
      this.jumpLabels.get(index) ?? this.define(subject ? `L_${word(subject)}_` : 'L_', index);
    this.jumpLabels.set(index, name);
    return name;
  }

  /** A label stands for a bundle's control word and an anchor for the instruction, so either may be forced. */
  reference({ address, role, subject }: CodeReference, followsCall: boolean): string | undefined {
    const index = this.indexOf(address);
    if (index === undefined) return undefined;
    const fitsAnchor = index < this.count && address === addressOf(this.arch, index);
    const fitsLabel = address === jumpAddressOf(this.arch, index);
    if (fitsAnchor && role === 'instruction') return this.anchor(index, subject);
    if (fitsLabel && role === 'return' && followsCall) return this.define(RETURN_PREFIX, index);
    const label = this.jumpLabel(index, subject);
    if (fitsLabel) return label;
    return fitsAnchor ? this.anchor(index, subject) : undefined;
  }

  origin(address: number): void {
    const index = this.indexOf(address);
    if (index === undefined || address === 0 || index === this.count) return;
    this.attach(index, originAnchor(addressOf(this.arch, index)));
  }

  indexOf(address: number): number | undefined {
    const index = indexAt(this.arch, address);
    return index !== undefined && index <= this.count ? index : undefined;
  }

  private define(prefix: string, index: number): string {
    const name = prefix + addressText(jumpAddressOf(this.arch, index));
    this.labels.set(name, index);
    return name;
  }

  private anchor(index: number, subject: string = ''): string {
    return this.attach(index, `at_${word(subject)}_${addressText(addressOf(this.arch, index))}`);
  }

  private attach(index: number, name: string): string {
    const names = this.anchors.get(index) ?? [];
    if (!names.includes(name)) this.anchors.set(index, [...names, name]);
    return name;
  }
}
