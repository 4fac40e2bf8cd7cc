/** CUDA C, compiled by the machine's own nvcc. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { InputError, MissingError } from '../support/errors.js';
import { readBytes, withFileErrors, writeFileAtomically } from '../support/files.js';
import type { InputFile, LoadOptions } from './load-types.js';

const MOST_MESSAGE_LINES = 30;
const MOST_OUTPUT_BYTES = 64 << 20;

/** C has no magic number, so the name counts too. */
export function isCudaSource(text: string, name: string): boolean {
  if (/\.cu$/i.test(name)) return true;
  const hasKernel = /^[ \t]*(template\b.{0,200}|extern "C" |static )?__global__\s/m.test(text);
  return hasKernel && !/^[ \t]*(\.kernel\s|# ?Kernel:)/m.test(text);
}

function findNvcc(name: string): string {
  const { PATH = '', CUDA_PATH, CUDA_HOME } = process.env;
  const toolkits = [CUDA_PATH, CUDA_HOME].flatMap((folder) => (folder ? join(folder, 'bin') : []));
  const program = process.platform === 'win32' ? 'nvcc.exe' : 'nvcc';
  const folders = [...PATH.split(delimiter).filter(Boolean), ...toolkits];
  const found = folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
  if (found !== undefined) return found;
  throw new MissingError({
    message: `${name} is CUDA C, and nvcc is not installed`,
    notes: [
      'put nvcc on PATH, or set CUDA_PATH to the folder of the CUDA toolkit',
      'or compile it elsewhere with `nvcc -cubin -lineinfo`, and give the cubin',
    ],
  });
}

function flagsFor({ arch, defines = {}, includeFolders = [] }: LoadOptions): string[] {
  return [
    ...['-x', 'cu', '-cubin', '-lineinfo'],
    ...(arch === undefined ? [] : [`-arch=${arch}`]),
    ...Object.entries(defines).map(([name, value]) => `-D${name}=${value}`),
    ...includeFolders.map((folder) => `-I${resolve(folder)}`),
  ];
}

function runNvcc(nvcc: string, args: readonly string[], name: string): void {
  const result = spawnSync(nvcc, args, { encoding: 'utf8', maxBuffer: MOST_OUTPUT_BYTES });
  if (result.error) throw new MissingError(`cannot run ${nvcc}: ${result.error.message}`);
  if (result.status === 0) return;
  const lines = `${result.stderr}\n${result.stdout}`.split(/\r?\n/).filter((line) => line.trim());
  throw new InputError({
    message: `nvcc cannot compile ${name}`,
    notes: lines.slice(0, MOST_MESSAGE_LINES),
  });
}

/** nvcc cannot read a pipe that we have emptied, nor UTF-16, which has zero bytes. */
function nvccCanRead(path: string): boolean {
  return statSync(path).isFile() && !readBytes(path).includes(0);
}

/** Gives a cubin with line information, for nvcc's default chip unless the options name one. */
export function compileCudaSource(file: InputFile, text: string, options: LoadOptions): Uint8Array {
  const name = typeof file === 'string' ? file : file.name;
  const nvcc = findNvcc(name);
  const folder = withFileErrors('write to', tmpdir(), () => mkdtempSync(join(tmpdir(), 'warpas-')));
  try {
    const output = join(folder, 'out.cubin');
    // The file itself goes to nvcc where it can, so that line information names it.
    const isDirect = typeof file === 'string' && nvccCanRead(file);
    const input = isDirect ? resolve(file) : join(folder, 'input.cu');
    if (!isDirect) writeFileAtomically(input, text);
    const flags = [...flagsFor(options), `-I${dirname(resolve(name))}`];
    runNvcc(nvcc, [...flags, input, '-o', output], name);
    return readBytes(output);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
