/** Reads `--arg` and `--texture` specifications, and the files that they name. */
import { existsSync } from 'node:fs';
import type { KernelArgument } from '../../sim/launch/launch.js';
import { parseTextureFormat, texelBytes, type Texture } from '../../sim/launch/texture.js';
import { InputError } from '../../support/errors.js';
import { readBytes } from '../files.js';
import { arrayBytes, readNumPy, writeNumPy, type ArrayShape, type NumPyArray } from './npy.js';
import { NUMBER_TYPES, scalarBytes } from './scalars.js';

export interface Output extends NumPyArray {
  readonly path: string;
}

export interface ParsedArgument {
  readonly argument: KernelArgument;
  readonly output?: Output;
}

const LARGEST_BUFFER = 2 ** 31 - 1;
const SLOT_MASK = 0xfff;
const FORMS =
  'i32=5 (or u32, i64, u64, f32, f64, …), bytes=HEX, null, in=PATH, out=PATH,BYTES, inout=PATH,OUTPATH or texture=FORMAT,PATH';

function isNumPy(path: string): boolean {
  return /\.npy$/i.test(path);
}

/** Bytes of no known type are saved to a `.npy` file as singles, if their number allows. */
function plainShape(bytes: number): ArrayShape {
  return bytes % 4 === 0 ? { type: 'f4', shape: [bytes / 4] } : { type: 'u1', shape: [bytes] };
}

function readArray(path: string): NumPyArray {
  if (/\.npz$/i.test(path)) {
    const notes = ['save the one array with `numpy.save`'];
    throw new InputError({ message: `${path} is an archive of arrays`, notes });
  }
  const bytes = readBytes(path);
  return isNumPy(path) ? readNumPy(bytes, path) : { ...plainShape(bytes.length), bytes };
}

export function outputContents(output: Output): Uint8Array {
  return isNumPy(output.path) ? writeNumPy(output) : output.bytes;
}

function splitAt(text: string, place: number, form: string): [string, string] {
  if (place < 1 || place === text.length - 1) throw new InputError(`expected ${form}`);
  return [text.slice(0, place), text.slice(place + 1)];
}

/** A size is a number of bytes, or a type and a shape: `f32:128x64`. */
function parseSize(text: string): ArrayShape {
  if (/^(\d+|0x[\da-f]+)$/i.test(text)) return plainShape(Number(text));
  const [, name, lengths] = /^(\w+):(\d+(?:x\d+)*)$/.exec(text) ?? [];
  const type = NUMBER_TYPES.get(name);
  if (type !== undefined) return { type, shape: lengths.split('x').map(Number) };
  throw new InputError(`\`${text}\` is neither a number of bytes nor a shape such as f32:128x64`);
}

function buffer(array: NumPyArray, name: string, path?: string): ParsedArgument {
  const argument = { kind: 'buffer', bytes: array.bytes, name } as const;
  return { argument, output: path === undefined ? undefined : { ...array, path } };
}

function outputBuffer(value: string): ParsedArgument {
  const [path, size] = splitAt(value, value.lastIndexOf(','), 'out=PATH,BYTES');
  const shape = parseSize(size);
  if (!(arrayBytes(shape) <= LARGEST_BUFFER)) throw new InputError('a buffer must be under 2 GiB');
  return buffer({ ...shape, bytes: new Uint8Array(arrayBytes(shape)) }, path, path);
}

/** Either path may hold commas. The one that parts them is the one after an existing file. */
function updatedBuffer(value: string): ParsedArgument {
  const commas = [...value.matchAll(/,/g)].map(({ index }) => index);
  const likely = commas.filter((place) => existsSync(value.slice(0, place)));
  if (likely.length > 1) throw new InputError('more than one comma could part the two paths');
  const [from, to] = splitAt(value, likely[0] ?? commas[0] ?? 0, 'inout=PATH,OUTPATH');
  return buffer(readArray(from), from, to);
}

function readTexture(value: string): Texture {
  const [formatText, path] = splitAt(value, value.indexOf(','), 'FORMAT,PATH, as in f32x4,a.bin');
  const format = parseTextureFormat(formatText);
  const { bytes } = readArray(path);
  if (bytes.length % texelBytes(format) === 0) return { format, bytes };
  throw new InputError(
    `${path} has ${bytes.length} bytes, which is not a whole number of ${formatText} texels`,
  );
}

function hexBytes(text: string): Uint8Array {
  if (/^([\da-f]{2})+$/i.test(text)) return Buffer.from(text, 'hex');
  throw new InputError('expected two hexadecimal digits for each byte, in memory order');
}

function parseByKind(kind: string, value: string): ParsedArgument {
  if (NUMBER_TYPES.has(kind))
    return { argument: { kind: 'value', bytes: scalarBytes(kind, value) } };
  switch (kind) {
    case 'bytes':
      return { argument: { kind: 'value', bytes: hexBytes(value) } };
    case 'in':
      return buffer(readArray(value), value);
    case 'out':
      return outputBuffer(value);
    case 'inout':
      return updatedBuffer(value);
    case 'texture':
      return { argument: { kind: 'texture', texture: readTexture(value) } };
    default:
      throw new InputError({ message: 'this is no kind of argument', notes: [`write ${FORMS}`] });
  }
}

/** Puts the option, as the user typed it, before whatever is wrong with it. */
function within<Result>(option: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      error.diagnostics.map((each) => ({ ...each, message: `${option}: ${each.message}` })),
    );
  }
}

export function parseArgument(spec: string): ParsedArgument {
  if (spec === 'null') return { argument: { kind: 'null' } };
  const [, kind = '', value = ''] = /^(\w+)=(.+)$/s.exec(spec) ?? [];
  return within(`--arg ${spec}`, () => parseByKind(kind.toLowerCase(), value));
}

/** A slot may also be written as the handle that names it: `0x80000001`. */
export function parseTextureBinding(spec: string): [slot: number, texture: Texture] {
  return within(`--texture ${spec}`, () => {
    const [, slot, value] = /^(\d{1,3}|0x80000[\da-f]{3})=(.+)$/is.exec(spec) ?? [];
    if (slot === undefined) throw new InputError('expected SLOT=FORMAT,PATH, as in 1=f32x4,a.bin');
    return [Number(slot) & SLOT_MASK, readTexture(value)];
  });
}
