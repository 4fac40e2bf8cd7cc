/** A launch of one candidate, and what its results should be. */
import type { Dim3, KernelArgument, LaunchSetup } from '../../../sim/launch/launch.js';
import type { Texture } from '../../../sim/launch/texture.js';
import { InputError } from '../../../support/errors.js';
import { DataBuffer } from './buffers.js';
import { blaming, evaluate } from './generated.js';
import { describe } from './library.js';
import type { SpacePoint } from './prune.js';
import { clausesOf, declares, type Clause, type TuningSpace } from './space.js';
import { mistake, type Keyword } from './statements.js';

const LAUNCH_KEYWORDS: readonly Keyword[] = ['grid', 'block', 'shared', 'args', 'texture'];
const CHECK_KEYWORDS: readonly Keyword[] = ['expect', 'tolerance'];

export interface TuningTrial {
  readonly setup: LaunchSetup;
  /** The buffers among the arguments, which hold the results after the run. */
  readonly buffers: readonly DataBuffer[];
  /** What the space says about them. Empty unless the trial is for checking. */
  readonly expectations: readonly Expectation[];
  readonly tolerance?: number;
}

export interface Expectation {
  readonly name: string;
  readonly actual: DataBuffer;
  readonly expected: DataBuffer;
}

function sizeOf(values: unknown): Dim3 {
  const sizes = values as number[];
  if (sizes.length > 3 || !sizes.every((size) => Number.isSafeInteger(size) && size > 0)) {
    throw new InputError({
      message: `expected one to three whole numbers from 1 up, not ${sizes.map(describe).join(', ')}`,
      notes: ['`/` keeps the fraction; round it with ceil()'],
    });
  }
  const [x, y = 1, z = 1] = sizes;
  return [x, y, z];
}

function amountOf(value: unknown): number {
  if (typeof value === 'number' && value >= 0 && value < Infinity) return value;
  throw new InputError(`expected a number from 0 up, not ${describe(value)}`);
}

function argumentOf(value: unknown): KernelArgument {
  if (value === null) return { kind: 'null' };
  if (value instanceof DataBuffer) return { kind: 'buffer', bytes: value.bytes };
  if (typeof value === 'object' && 'kind' in value) return value as KernelArgument;
  throw new InputError({
    message: `an argument cannot be ${describe(value)}`,
    notes: ['give a buffer, null, a texture, or a number with its type, as in i32(n)'],
  });
}

function textureOf(value: unknown): Texture {
  const argument = argumentOf(value);
  if (argument.kind === 'texture') return argument.texture;
  throw new InputError("expected a texture, as in texture('f32x4', a)");
}

function expectationOf(
  name: string,
  actual: unknown,
  rule: unknown,
  passed: readonly unknown[],
): Expectation {
  if (!(actual instanceof DataBuffer) || !passed.includes(actual)) {
    throw new InputError(`\`${name}\` is not one of the buffers in \`args\``);
  }
  if (typeof rule === 'function') {
    const expected = new DataBuffer(actual.type, actual.length);
    for (let index = 0; index < actual.length; index++) expected.set(index, rule(index));
    return { name, actual, expected };
  }
  if (rule instanceof DataBuffer && rule.length === actual.length) {
    return { name, actual, expected: DataBuffer.holding(rule.type, rule.bytes) };
  }
  throw new InputError(
    `expected a function such as \`i => x[i]\`, or a buffer of ${actual.length} elements`,
  );
}

function subjectOf(space: TuningSpace, expect: Clause): Clause {
  const subject = space.clauses.find((each) => declares(each) && each.name === expect.name);
  if (subject === undefined || subject.keyword === 'param') {
    throw mistake(expect, `\`${expect.name}\` is not a buffer that \`let\` declares`);
  }
  return subject;
}

export function requireLaunch(space: TuningSpace, file: string): void {
  const missing = (['grid', 'block'] as const).find(
    (keyword) => clausesOf(space, keyword).length === 0,
  );
  if (missing)
    throw new InputError(
      `${file} has no \`${missing}\` statement, so its kernel cannot be launched`,
    );
  for (const expect of clausesOf(space, 'expect')) subjectOf(space, expect);
}

/** Makes fresh buffers on each call, with the same contents. */
export function trialAt(space: TuningSpace, point: SpacePoint, checking: boolean): TuningTrial {
  const stated = clausesOf(space, ...LAUNCH_KEYWORDS, ...(checking ? CHECK_KEYWORDS : []));
  const subjects = checking ? clausesOf(space, 'expect').map((each) => subjectOf(space, each)) : [];
  const wanted = [...stated, ...subjects];
  const values = evaluate(space, wanted, point, checking);
  const valueOf = (clause: Clause): unknown => values[wanted.indexOf(clause)];
  function read<Result>(
    keyword: Keyword,
    convert: (value: unknown, clause: Clause) => Result,
  ): Result[] {
    const clauses = stated.filter((clause) => clause.keyword === keyword);
    return clauses.map((clause) =>
      blaming(
        () => clause,
        () => convert(valueOf(clause), clause),
      ),
    );
  }
  const passed = read('args', (list) => list as unknown[]).flat();
  return {
    setup: {
      grid: read('grid', sizeOf)[0],
      block: read('block', sizeOf)[0],
      sharedBytes: read('shared', (value) => Math.ceil(amountOf(value)))[0],
      arguments: read('args', () => passed.map(argumentOf)).flat(),
      textures: new Map(
        read('texture', (value, { name }) => [Number(name), textureOf(value)] as const),
      ),
    },
    buffers: passed.filter((value) => value instanceof DataBuffer),
    expectations: read('expect', (rule, clause) => {
      return expectationOf(clause.name, valueOf(subjectOf(space, clause)), rule, passed);
    }),
    tolerance: read('tolerance', amountOf)[0],
  };
}

/** Where the results first stray too far, measured against the largest expected magnitude. */
export function differenceIn(
  { name, actual, expected }: Expectation,
  tolerance?: number,
): string | undefined {
  if (actual.length !== expected.length)
    return `${name} has ${actual.length} elements, not ${expected.length}`;
  let largest = 0;
  for (let index = 0; index < expected.length; index++) {
    const magnitude = Math.abs(expected.get(index));
    if (magnitude > largest && magnitude < Infinity) largest = magnitude;
  }
  const isFloat = actual.defaultTolerance > 0;
  const allowed = isFloat ? largest * (tolerance ?? actual.defaultTolerance) : 0;
  for (let index = 0; index < expected.length; index++) {
    const [got, wanted] = [actual.get(index), expected.get(index)];
    if (Object.is(got, wanted) || Math.abs(got - wanted) <= allowed) continue;
    return `${name}[${index}] is ${got}, not ${wanted}`;
  }
  return undefined;
}
