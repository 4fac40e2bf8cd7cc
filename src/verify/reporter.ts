/** Collects findings, and names instructions and registers as their author would. */
import type { Kernel } from '../ir/kernel.js';
import type { RegisterName } from '../ir/register-set.js';
import { formatControl } from '../encoding/control-text.js';
import { formatOperation } from '../encoding/format.js';
import { addressOf } from '../encoding/layout.js';
import type { SourceLocation } from '../support/errors.js';
import { hex } from '../support/text.js';
import type { Finding, FindingKind } from './finding.js';

export interface Report {
  readonly kind: FindingKind;
  readonly severity?: Finding['severity'];
  /** The instruction at which it goes wrong, and the earlier one that it collides with. */
  readonly at: number;
  readonly producer?: number;
  /** What to underline. */
  readonly register?: RegisterName;
  readonly message: string;
  readonly notes: readonly string[];
}

function lastWordAt(text: string, word: string): number {
  const code = text.split(/\/\/|;/)[0];
  return [...code.matchAll(/[\w$]+/g)].findLast(([each]) => each === word)?.index ?? -1;
}

export class Reporter {
  private readonly findings = new Map<string, Finding>();
  private namesByRegister?: Map<string, string[]>;
  private doubt?: string;

  constructor(private readonly kernel: Kernel) {}

  /** Makes every later finding a warning, with this as its last note. */
  doubtFromNowOn(doubt: string): void {
    this.doubt = doubt;
  }

  /** Keeps one finding of each kind per instruction: the first, unless a later one is graver. */
  add(report: Report): void {
    const { kind, at, producer, register, message } = report;
    const severity = this.doubt ? 'warning' : (report.severity ?? 'error');
    const notes = this.doubt ? [...report.notes, this.doubt] : report.notes;
    const key = `${at} ${kind}`;
    const earlier = this.findings.get(key);
    if (earlier && (earlier.severity === 'error' || severity === 'warning')) return;
    const { name, arch } = this.kernel;
    const location = this.locate(at, register);
    this.findings.set(key, {
      kernel: name,
      address: addressOf(arch, at),
      severity,
      kind,
      message,
      notes: location ? notes : [`at ${hex(addressOf(arch, at))}: ${this.show(at)}`, ...notes],
      instruction: at,
      ...(producer !== undefined && { producer: addressOf(arch, producer) }),
      ...(location && { location }),
    });
  }

  all(): Finding[] {
    return [...this.findings.values()].sort((a, b) => a.instruction - b.instruction);
  }

  /** `LDS at line 37`, or `LDS at 0x128` in a binary. */
  instruction(index: number): string {
    const { operation, location } = this.kernel.instructions[index];
    const place = location ? `line ${location.line}` : hex(addressOf(this.kernel.arch, index));
    return `${operation.opcode} at ${place}`;
  }

  /** In backquotes. Of several names for one register, the one on that instruction's line. */
  register(register: RegisterName, at: number): string {
    return `\`${this.spell(register, at)}\``;
  }

  private spell({ file, index }: RegisterName, at: number): string {
    if (file === 'CC') return file;
    const plain = `${file}${index}`;
    const names = this.namesOf(plain);
    const text = this.kernel.instructions[at].location?.text ?? '';
    const written = [...names, plain].find((name) => lastWordAt(text, name) >= 0);
    return written ?? (names.length === 1 ? names[0] : plain);
  }

  private namesOf(plain: string): readonly string[] {
    if (this.namesByRegister === undefined) {
      this.namesByRegister = new Map();
      for (const { name, file, index } of this.kernel.registers) {
        const key = `${file}${index}`;
        this.namesByRegister.set(key, [...(this.namesByRegister.get(key) ?? []), name]);
      }
    }
    return this.namesByRegister.get(plain) ?? [];
  }

  private locate(at: number, register?: RegisterName): SourceLocation | undefined {
    const { location } = this.kernel.instructions[at];
    if (location?.text === undefined || register === undefined) return location;
    const name = this.spell(register, at);
    const offset = lastWordAt(location.text, name);
    return offset < 0 ? location : { ...location, column: offset + 1, length: name.length };
  }

  private show(at: number): string {
    const { operation, control } = this.kernel.instructions[at];
    const text = formatOperation(operation, 'source');
    return control ? `${formatControl(this.kernel.arch, control)}  ${text}` : text;
  }
}
