/** Has the C compiler judge our description of a library against the library's own header. */
import { spawnSync } from 'node:child_process';
import type { StructLayout } from '../../src/driver/cuda-api.js';
import type { LibraryDescription, Scalar } from '../../src/driver/foreign.js';
import { nvcc } from '../reference/tools.js';

const SCALAR_BYTES: Record<Scalar, number> = { int32_t: 4, uint32_t: 4, uint64_t: 8 };

export interface HeaderClaims {
  readonly library: LibraryDescription<string>;
  /** What each of the functions returns. */
  readonly status: string;
  readonly constants: Readonly<Record<string, number>>;
  readonly structs?: Readonly<Record<string, StructLayout<string>>>;
}

/** The folder of `cuda.h`, which nvcc names among the commands that it would run. */
export function cudaIncludeFolder(): string {
  const args = ['--dryrun', '-cubin', '-x', 'cu', 'none.cu'];
  const { stderr } = spawnSync(nvcc(), args, { encoding: 'utf8' });
  const [, folder] = /^#\$ INCLUDES="-I([^"]+)"/m.exec(stderr) ?? [];
  if (folder === undefined) throw new Error(`nvcc names no include folder: ${stderr}`);
  return folder;
}

function functionClaims({ library, status }: HeaderClaims): string[] {
  return Object.entries(library.functions).flatMap(([name, { parameters, symbols = [name] }]) => [
    `__builtin_types_compatible_p(__typeof__(${name}), ${status}(${parameters.join() || 'void'}))`,
    `__builtin_strcmp(EXPANDED(${name}), "${symbols[0]}") == 0`,
    // Whatever is not a known scalar gets passed as a pointer.
    ...parameters.map((type) => `sizeof(${type}) == ${SCALAR_BYTES[library.scalars[type]] ?? 8}`),
  ]);
}

function structClaims({ structs = {} }: HeaderClaims): string[] {
  return Object.entries(structs).flatMap(([name, { bytes, fields }]) => [
    `sizeof(${name}) == ${bytes}`,
    ...Object.entries(fields).flatMap(([field, [offset, size]]) => [
      `__builtin_offsetof(${name}, ${field}) == ${offset}`,
      `sizeof(((${name} *)0)->${field}) == ${size}`,
    ]),
  ]);
}

/** The compiler's complaints: none, if the header bears out every claim. */
export function disputedClaims(header: string, claims: HeaderClaims, folders: string[]): string[] {
  const conditions = [
    `sizeof(${claims.status}) == 4`,
    ...functionClaims(claims),
    ...structClaims(claims),
    ...Object.entries(claims.constants).map(([name, value]) => `${name} == ${value}`),
  ];
  const input = [
    `#include <${header}>`,
    '#define QUOTED(name) #name',
    '#define EXPANDED(name) QUOTED(name)',
    ...conditions.map((each) => `_Static_assert(${each}, ${JSON.stringify(each)});`),
  ].join('\n');
  const args = ['-w', '-fsyntax-only', ...folders.map((folder) => `-I${folder}`), '-x', 'c', '-'];
  const { stderr, error } = spawnSync('gcc', args, { input, encoding: 'utf8' });
  if (error) throw error;
  return stderr.split('\n').filter((line) => line.includes('error:'));
}
