/** From the syntax of one instruction to operations that the chip can encode. */
import type {
  InstructionSyntax,
  NumberLiteral,
  OperandSyntax,
  Span,
} from '../../grammars/syntax.js';
import { isCopy } from '../ir/operand-types.js';
import { targetOf, type Arch } from '../target/arch.js';
import { effectsOf, tiedUniforms } from '../encoding/effects.js';
import { EncodingError } from '../encoding/encoding-error.js';
import {
  FIRST_VIRTUAL,
  RAW_OPCODE,
  type Operand,
  type Operation,
  type RegisterOperand,
} from '../target/operation.js';
import { opcodesOf, resolveOperation } from '../encoding/resolve.js';
import { doubtImmediate, hasFloat, type CopiedNumber, type WholeNumber } from './immediates.js';
import { expandMacro, type Expansion } from '../import/maxas/macros.js';
import { respellings, withDefaultDescriptor } from '../import/maxas/spellings.js';
import { OperandReader, unknownName, type KernelScope } from './operands.js';
import { findOverruns } from './parameter-widths.js';
import { LineProblem } from './problems.js';
import { traitsOf } from '../target/traits.js';

export interface OperationContext {
  readonly arch: Arch;
  readonly scope: KernelScope;
  /** Present when maxas's leniency is wanted: what maxas lets pass is then only a warning. */
  readonly tolerate?: (message: string, span?: Span) => void;
}

export interface ReadOperations {
  /** One, unless the line holds a macro. */
  readonly operations: readonly Operation[];
  readonly addressBases: readonly string[];
  /** It uses no name of its kernel's, so it means the same in any kernel. */
  readonly selfContained: boolean;
  /** The ids of the registers that are written by number. */
  readonly numbered: readonly number[];
  /** It takes a memory descriptor and names none, so the operation has the default one. */
  readonly impliesDescriptor: boolean;
  readonly copied?: CopiedNumber;
  readonly warnings: readonly LineProblem[];
}

/** The common words that stand for themselves. In a faulty line, another was meant as a name. */
const BUILT_IN_WORD =
  /^(?:SR[_\dZ]|sr_|\{|\d|CC\b|U?PR\b|ARRAY_|TEX_|CUBE$|R?G?B?A?$|[gi]?desc$|tmem$|gsb\d|[PNZ]{8}$)/;

/** Before Volta, the bits above 64 stand for the instruction's share of its control word. */
const WIDEST_WORD = 128;

interface PlacedOperand {
  readonly operand: Operand;
  readonly whole?: WholeNumber;
  readonly span: Span;
}

function readOperands(
  syntax: InstructionSyntax,
  opcode: string,
  reader: OperandReader,
): PlacedOperand[] {
  const placed: PlacedOperand[] = [];
  const { takesLabel, indirect } = traitsOf({ opcode });
  syntax.operands.forEach((written, position) => {
    // A label wins there, even if a register has the same name.
    const isTarget = takesLabel && position === syntax.operands.length - 1;
    const operand = reader.read(written, isTarget);
    const previous = placed.at(-1);
    if (!written.joined || !previous) {
      placed.push({ operand, whole: reader.wholeNumberOf(written, operand), span: written });
    } else if (previous.operand.kind === 'label' && operand.kind === 'integer' && written.signs) {
      const offset = (previous.operand.offset ?? 0) + operand.value;
      const span = { start: previous.span.start, end: written.end };
      placed[placed.length - 1] = { operand: { ...previous.operand, offset }, span };
    } else if (indirect) {
      placed.push({ operand, span: written });
    } else {
      const notes = written.signs ? ['write arithmetic in parentheses, as in (64 + 8)'] : [];
      throw new LineProblem('expected a comma before this', written, notes);
    }
  });
  return placed;
}

function readBits(literal: NumberLiteral): bigint {
  const bits = literal.text.length <= WIDEST_WORD ? BigInt(literal.text) : undefined;
  if (bits !== undefined && bits === BigInt.asUintN(WIDEST_WORD, bits)) return bits;
  throw new LineProblem(`an instruction has at most ${WIDEST_WORD} bits`, literal);
}

function readGuard(
  guard: OperandSyntax,
  reader: OperandReader,
  scope: KernelScope,
): RegisterOperand {
  const operand = reader.read(guard);
  if (operand.kind === 'name') throw unknownName(operand.name, guard.value, scope);
  if (operand.kind === 'register' && operand.file.endsWith('P')) return operand;
  throw new LineProblem('a guard must be a predicate', guard.value);
}

/** As written if that can be encoded, or else in the first other spelling that can. */
function resolveAnySpelling(operation: Operation, context: OperationContext): Operation {
  const { arch, tolerate } = context;
  const failures: EncodingError[] = [];
  for (const spelling of respellings(arch, operation, tolerate !== undefined)) {
    try {
      const resolved = resolveOperation(arch, spelling.operation);
      if (spelling.loss) tolerate?.(spelling.loss);
      return resolved;
    } catch (error) {
      if (!(error instanceof EncodingError)) throw error;
      if (!spelling.loss) failures.push(error);
    }
  }
  // An error about one operand comes from a spelling whose modifiers were right.
  const [, inCapitals] = failures;
  throw failures.findLast(({ operand }) => operand !== undefined) ?? inCapitals;
}

function wordOf(operand: Operand): string | undefined {
  if (operand.kind === 'name') return operand.name;
  return operand.kind === 'address' ? operand.space : undefined;
}

function explain(
  error: EncodingError,
  syntax: InstructionSyntax,
  { operation, origins }: Expansion,
  spans: readonly Span[],
  { arch, scope }: OperationContext,
): LineProblem {
  const { opcode, operands } = operation;
  const spanOf = (position: number): Span | undefined => spans[origins?.[position] ?? position];
  for (const [position, operand] of opcodesOf(arch).includes(opcode) ? operands.entries() : []) {
    const word = wordOf(operand);
    if (word === undefined || BUILT_IN_WORD.test(word)) continue;
    return unknownName(word, spanOf(position) ?? syntax, scope);
  }
  const at = error.operand === -1 ? syntax.guard : spanOf(error.operand ?? -1);
  return new LineProblem(error.diagnostics[0].message, at ?? syntax.mnemonic, error.notes);
}

/** Unallocated names are neighbours only if they come from one pattern, such as `a<0-3>`. */
function checkVectors(operation: Operation, context: OperationContext, at: PlacedOperand[]): void {
  const { reads, writes } = effectsOf(context.arch, operation);
  for (const { index, count, operand } of [...writes, ...reads]) {
    if (index < FIRST_VIRTUAL) continue;
    const { name, room } = context.scope.registers.virtual(index);
    if (count <= room) continue;
    const message = `this operand takes ${count} registers, from \`${name}\` on`;
    const advice = `declare them as one name with a range, such as v<0-${count - 1}>`;
    throw new LineProblem(message, at[operand]?.span, [advice]);
  }
}

/** The encoder sees to this where both registers have their numbers. */
function checkTies(operation: Operation, context: OperationContext, at: PlacedOperand[]): void {
  const { arch, scope } = context;
  for (const { index, operand } of tiedUniforms(arch, operation)) {
    const second = effectsOf(arch, operation).reads.find((each) => each.operand === operand + 1);
    const hasRoom = index < FIRST_VIRTUAL || scope.registers.virtual(index).room > 1;
    if (hasRoom && second?.index === index + 1) continue;
    const message = 'this must be the register after that of the operand before it';
    const advice = 'declare them as one name with a range, as in `tmem[pair0], idesc[pair1]`';
    throw new LineProblem(message, at[operand + 1]?.span, [advice]);
  }
}

function hasDescriptor({ operands }: Operation): boolean {
  return operands.some((operand) => operand.kind === 'address' && operand.descriptor !== undefined);
}

/** Some atomics have a form that shows no descriptor and reads one. A copy can really do without. */
function doubtDescriptor(arch: Arch, resolved: Operation, span: Span): LineProblem[] {
  const isExempt = resolved.flippedBits || traitsOf(resolved).unit === 'copy';
  const described = !isExempt && withDefaultDescriptor(resolved);
  if (!described || targetOf(arch).constants.descriptor === null) return [];
  try {
    resolveOperation(arch, described);
  } catch (error) {
    if (error instanceof EncodingError) return [];
    throw error;
  }
  const message = `this ${resolved.opcode} names no descriptor, and does not get the loaded one`;
  return [new LineProblem(message, span, ['write it out, as in desc[UR4][R2.64]'])];
}

/** The operation with a float in place of its whole number, if that makes a legal copy. */
function copyOfFloat(
  written: Operation,
  placed: readonly PlacedOperand[],
  context: OperationContext,
): Operation | undefined {
  const operands = placed.map(({ operand, whole }): Operand => {
    return whole ? { kind: 'float', value: whole.value } : operand;
  });
  try {
    const resolved = resolveAnySpelling({ ...written, operands }, context);
    return isCopy(resolved) ? resolved : undefined;
  } catch (error) {
    if (error instanceof EncodingError) return undefined;
    throw error;
  }
}

function copiedNumber(
  written: Operation,
  resolved: Operation,
  placed: readonly PlacedOperand[],
  context: OperationContext,
): CopiedNumber | undefined {
  const whole = placed.find((each) => each.whole)?.whole;
  if (whole === undefined || !isCopy(resolved) || hasFloat(resolved)) return undefined;
  return { ...whole, asFloat: () => copyOfFloat(written, placed, context) };
}

export function readOperations(
  syntax: InstructionSyntax,
  context: OperationContext,
): ReadOperations {
  const { scope, tolerate } = context;
  const isRaw = syntax.mnemonic.text.toLowerCase() === RAW_OPCODE;
  const [written, ...modifiers] = isRaw ? [RAW_OPCODE] : syntax.mnemonic.text.split('.');
  const opcode = isRaw ? written : written.toUpperCase();
  const hasNames = scope.registers.declared.length > 0;
  const reader = new OperandReader(scope, written !== opcode || !hasNames);
  const guard = syntax.guard && readGuard(syntax.guard, reader, scope);
  const placed = readOperands(syntax, opcode, reader);
  const operation: Operation = {
    ...(guard && { guard }),
    opcode,
    modifiers,
    operands: placed.map(({ operand }) => operand),
    ...(syntax.bits && { flippedBits: readBits(syntax.bits) }),
  };
  const operations = expandMacro(operation, tolerate).map((expansion) => {
    try {
      return resolveAnySpelling(expansion.operation, context);
    } catch (error) {
      if (!(error instanceof EncodingError)) throw error;
      // A float such as 1e10 is whole, but too large for the field as an integer.
      const isFloat = placed.some(({ whole }) => whole?.type === 'float');
      const copy = isFloat && copyOfFloat(operation, placed, context);
      if (copy) return copy;
      const spans = placed.map(({ span }) => span);
      throw explain(error, syntax, expansion, spans, context);
    }
  });
  for (const each of hasNames ? operations : []) {
    checkVectors(each, context, placed);
    checkTies(each, context, placed);
  }
  const [first] = operations;
  return {
    operations,
    addressBases: reader.addressBases,
    selfContained: reader.selfContained,
    numbered: reader.numbered,
    impliesDescriptor: hasDescriptor(first) && !hasDescriptor(operation),
    copied: copiedNumber(operation, first, placed, context),
    warnings: [
      ...placed.flatMap((each) => doubtImmediate(first, each)),
      ...doubtDescriptor(context.arch, first, syntax),
      ...findOverruns(context.arch, syntax.operands, operations, scope),
    ],
  };
}
