/** What nvdisasm and cuobjdump see in a cubin, in forms that two cubins can be compared by. */
import { spawnSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cubinArch, readCubin } from '../../../src/object/cubin/read.js';
import { runCuda13 } from '../../reference/conda.js';
import { needsCuda13, withTemporaryFile } from '../../reference/nvdisasm.js';
import { nvcc, runCuda11 } from '../../reference/tools.js';

/** nvdisasm gives these for ptxas's own Kepler code too, which does not list a branch's targets. */
const KEPLER_TABLE_WARNINGS = /^.*(via symbolic table base|Dataflow analysis disabled).*\n/gm;

/** The tool's output. Throws if it fails or warns. */
export function readWith(
  tool: 'nvdisasm' | 'cuobjdump',
  flags: readonly string[],
  cubin: Uint8Array,
): string {
  const arch = cubinArch(readCubin(cubin));
  const run = needsCuda13(arch) ? runCuda13 : runCuda11;
  const { status, stdout, stderr } = withTemporaryFile(cubin, (path) =>
    run(tool, [...flags, path]),
  );
  const isKepler = arch.startsWith('sm_3');
  const warnings = isKepler ? stderr.replace(KEPLER_TABLE_WARNINGS, '') : stderr;
  if (status !== 0 || warnings !== '') throw new Error(`${tool} ${flags.join(' ')}: ${stderr}`);
  return stdout;
}

/** What nvlink 13 has against a cubin. Empty if it links without a word. */
export function linkerComplaints(cubin: Uint8Array): string {
  const nvlink = join(dirname(nvcc()), 'nvlink');
  return withTemporaryFile(cubin, (path) => {
    const args = [`-arch=${readCubin(cubin).chip}`, `${path}.cubin`, '-o', `${path}.linked`];
    copyFileSync(path, `${path}.cubin`);
    const { status, stderr } = spawnSync(nvlink, args, { encoding: 'utf8' });
    return status === 0 ? stderr : `nvlink failed: ${stderr}`;
  });
}

function tidyLines(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter(Boolean);
}

/** The attributes of each `.nv.info` section and of `.nv.compat`, in order, each as its name and then its value. */
export function attributesOf(dump: string): Record<string, string[]> {
  const sections = dump
    .split(/\n(?=\.nv\.|\.text|\.section)/)
    .filter((text) => /^\.nv\.(info|compat)/.test(text));
  return Object.fromEntries(
    sections.map((text) => {
      const [name, ...records] = text
        .split(/<0x[\da-f]+>/)
        .map((each) => tidyLines(each).join(' '));
      return [
        name,
        records.map((record) =>
          record.replace(/Attribute: EI(COMPAT_)?ATTR_|Format: \w+ ?|Value: /g, '').trim(),
        ),
      ];
    }),
  );
}

export interface Structure {
  readonly header: string;
  /** By name, with names in place of indices. */
  readonly sections: Record<string, string>;
  readonly symbols: Record<string, string>;
  readonly attributes: Record<string, string[]>;
  readonly relocations: string[];
}

function tableAfter(dump: string, heading: RegExp): string[][] {
  const table = dump.split(heading)[1].split(/\n\s*\n/)[0];
  return tidyLines(table).map((line) => line.split(' '));
}

/** All that the driver reads of a cubin, apart from the code and from where things lie in the file. */
export function structureOf(cubin: Uint8Array): Structure {
  const dump = readWith('cuobjdump', ['-elf'], cubin);
  const sectionRows = tableAfter(dump, /Link\s+Info Name\n/);
  const symbolRows = tableAfter(dump, /shndx\s+name\s*\n/);
  const sectionName = (index: string): string => sectionRows[parseInt(index, 16) - 1]?.[9] ?? '';
  const symbolName = (index: string): string => symbolRows[Number(index)][6];
  const sections = sectionRows.map(
    ([, , size, entrySize, alignment, type, flags, link, info, name]) => {
      const bits = parseInt(info, 16);
      const isTable = type === 'STRTAB' || type === 'SYMTAB';
      const owner = name.startsWith('.text')
        ? [bits >>> 24, symbolName(String(bits & 0xffffff))]
        : sectionName(info);
      return [
        name,
        [type, flags, alignment, entrySize, sectionName(link), isTable || [size, owner]].join(' '),
      ];
    },
  );
  const symbols = symbolRows.map(([, value, size, info, other, section, name]) => {
    return [name, [value, size, info, other, sectionName(section)].join(' ')];
  });
  const withNames = (record: string): string =>
    record.replace(/\(0x\w+\)/, '').replace(/(?<=^(PARAM_CBANK|MAX_STACK_SIZE) )0x\w+/, symbolName);
  const attributes = Object.entries(attributesOf(dump)).map(([name, records]) => [
    name,
    records.map(withNames),
  ]);
  return {
    header: tidyLines(dump)[0],
    sections: Object.fromEntries(sections),
    symbols: Object.fromEntries(symbols),
    attributes: Object.fromEntries(attributes),
    relocations: tidyLines(dump).filter((line) => /^0x\w+ \S+ R_CUDA_\w*HEADER_INDEX/.test(line)),
  };
}

export interface ListedInstruction {
  readonly section: string;
  readonly address: number;
  readonly text: string;
}

export interface Listing {
  /** Less the NOPs. */
  readonly instructions: readonly ListedInstruction[];
  /** Symbols' sizes, source lines and instructions, with each label as the number of its instruction. */
  readonly lines: readonly string[];
}

export function listingOf(cubin: Uint8Array): Listing {
  const instructions: ListedInstruction[] = [];
  const lines: string[] = [];
  const labels = new Map<string, number>();
  let section = '';
  for (const line of tidyLines(readWith('nvdisasm', ['-c', '-g', '--no-vliw'], cubin))) {
    section = /^\.section \.text\.([^,]+)/.exec(line)?.[1] ?? section;
    const [, address, text] = /^\/\*(\w+)\*\/ (.*)/.exec(line) ?? [];
    if (/^NOP ?;/.test(text)) continue;
    if (text) instructions.push({ section, address: parseInt(address, 16), text });
    if (/^\S+:$/.test(line)) labels.set(line.slice(0, -1), instructions.length);
    else lines.push(text ?? line);
  }
  const numbered = (line: string): string =>
    line.replace(/[\w.$]+/g, (word) => (labels.has(word) ? `<${labels.get(word)}>` : word));
  return { instructions, lines: lines.map(numbered) };
}
