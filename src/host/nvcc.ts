/** CUDA C, compiled by the machine's own nvcc. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { InputError, MissingError } from '../support/errors.js';
import { readBytes, withFileErrors, writeFileAtomically } from './files.js';
import type { CudaSource } from '../support/host-types.js';

const MOST_MESSAGE_LINES = 30;
const MOST_OUTPUT_BYTES = 64 << 20;
/** nvcc hands paths to a shell in double quotes, and splits a list of folders at commas. */
const MISREAD_IN_PATH = process.platform === 'win32' ? /[%,]/ : /[$`"\\,\n]/;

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

function flagsFor({ arch, defines = {} }: CudaSource): string[] {
  return [
    ...['-x', 'cu', '-cubin', '-lineinfo'],
    ...(arch === undefined ? [] : [`-arch=${arch}`]),
    ...Object.entries(defines).map(([name, value]) => `-D${name}=${value}`),
  ];
}

/** A folder whose name nvcc would misread is reached through a link in the scratch folder. */
function includeFlags(folders: readonly string[], scratch: string): string[] {
  return folders.map((folder, index) => {
    const path = resolve(folder);
    if (!MISREAD_IN_PATH.test(path)) return `-I${path}`;
    const link = join(scratch, `include${index}`);
    withFileErrors('create', link, () => symlinkSync(path, link, 'junction'));
    return `-I${link}`;
  });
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
  if (MISREAD_IN_PATH.test(resolve(path))) return false;
  return statSync(path).isFile() && !readBytes(path).includes(0);
}

/** Makes messages and line information name the original. PTX has no escape for a quote. */
function lineDirective(name: string): string {
  return `#line 1 ${JSON.stringify(resolve(name).replace(/["\p{Cc}]/gu, '_'))}\n`;
}

export function compileCuda(source: CudaSource): Uint8Array {
  const { name, text, isFile, includeFolders = [] } = source;
  const nvcc = findNvcc(name);
  const folder = withFileErrors('write to', tmpdir(), () => mkdtempSync(join(tmpdir(), 'warpas-')));
  try {
    const output = join(folder, 'out.cubin');
    const isDirect = isFile && nvccCanRead(name);
    const input = isDirect ? resolve(name) : join(folder, 'input.cu');
    if (!isDirect) writeFileAtomically(input, lineDirective(name) + text);
    const folders = [dirname(name), ...includeFolders];
    const flags = [...flagsFor(source), ...includeFlags(folders, folder)];
    runNvcc(nvcc, [...flags, input, '-o', output], name);
    return readBytes(output);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
