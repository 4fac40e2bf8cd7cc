/** A cubin that is just whole enough for nvdisasm: empty kernels from ptxas, with other code put in. */
import { readFileSync } from 'node:fs';
import { readCubin } from '../../../src/object/cubin/read.js';
import { SECTION_TYPES } from '../../../src/object/elf/format.js';
import { targetOf, type Arch } from '../../../src/target/arch.js';
import { cuda13Tool } from '../../reference/conda.js';
import { compilePtx, compilePtxWithNvcc } from '../../reference/tools.js';
import { span } from './bits.js';

export const KERNELS_PER_CUBIN = 16;

/** Offsets in a 64-bit ELF file. */
const ELF = { sectionBytes: 64, symbolBytes: 24 };
const SECTION = { offset: 24, size: 32, registerCount: 47 };
const SYMBOL = { size: 16 };
const CODE_ALIGNMENT = 128;
/** Enough for the widest probe. nvdisasm 13 refuses 255 on Blackwell. */
const MOST_REGISTERS = 200;
/** Opens the attribute that gives a function's register count: its symbol, then the count. */
const REGISTER_COUNT_ATTRIBUTE = Uint8Array.of(0x04, 0x2f, 0x08, 0x00);

export function kernelName(index: number): string {
  return `probe${index}`;
}

function emptyCubin(arch: Arch, isCuda13: boolean): Buffer {
  const kernels = span(0, KERNELS_PER_CUBIN).map((index) => {
    return `.visible .entry ${kernelName(index)}() { ret; }`;
  });
  const ptx = ['.version 9.0', `.target ${arch}`, '.address_size 64', ...kernels].join('\n');
  return readFileSync(isCuda13 ? compilePtxWithNvcc(ptx, arch) : compilePtx(ptx, arch));
}

function raiseRegisterCounts(attributes: Buffer): void {
  let at = -1;
  while ((at = attributes.indexOf(REGISTER_COUNT_ATTRIBUTE, at + 1)) >= 0) {
    attributes.writeUInt32LE(MOST_REGISTERS, at + 8);
  }
}

/** The kernels take these codes in the order of their names. The cubin is of that nvdisasm's release. */
export function cubinAround(
  arch: Arch,
  codes: readonly Uint8Array[],
  nvdisasm: string,
): Uint8Array {
  const isCuda13 = nvdisasm === cuda13Tool('nvdisasm');
  const file = emptyCubin(arch, isCuda13);
  const { elf, kernels } = readCubin(file);
  const symbols = elf.sections.find(({ type }) => type === SECTION_TYPES.SYMTAB);
  const attributes = elf.sections.find(({ name }) => name === '.nv.info');
  if (!symbols || !attributes) throw new Error(`ptxas wrote an odd cubin for ${arch}`);
  raiseRegisterCounts(file.subarray(attributes.offset, attributes.offset + attributes.size));
  const pieces: Uint8Array[] = [file];
  let end = file.length;
  codes.forEach((code, index) => {
    const kernel = kernels.find(({ name }) => name === kernelName(index));
    if (!kernel?.symbol) throw new Error(`a probe's cubin has no ${kernelName(index)}`);
    const offset = Math.ceil(end / CODE_ALIGNMENT) * CODE_ALIGNMENT;
    const header = elf.header.sectionTable + kernel.section * ELF.sectionBytes;
    file.writeUInt32LE(offset, header + SECTION.offset);
    file.writeUInt32LE(code.length, header + SECTION.size);
    if (targetOf(arch).encodings !== 'blackwell')
      file[header + SECTION.registerCount] = MOST_REGISTERS;
    const symbol = symbols.offset + kernel.symbol.index * ELF.symbolBytes;
    file.writeUInt32LE(code.length, symbol + SYMBOL.size);
    pieces.push(new Uint8Array(offset - end), code);
    end = offset + code.length;
  });
  return Buffer.concat(pieces);
}
