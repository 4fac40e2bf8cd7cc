/** Finds NVIDIA's tools, and compiles with them. */
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { archNumber, type Arch } from '../../src/target/arch.js';
import { cachedFolder, nonFreePackage } from './packages.js';

type Cuda11Tool = 'nvdisasm' | 'cuobjdump' | 'ptxas' | 'nvlink' | 'fatbinary' | 'cu++filt';

const found = new Map<string, string>();

function onPath(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => join(folder, name)).filter((path) => existsSync(path));
}

function isCuda11(path: string): boolean {
  return spawnSync(path, ['--version'], { encoding: 'utf8' }).stdout?.includes('release 11.8');
}

/** The path of a CUDA 11.8 tool: the one on PATH if it is that version, or else an unpacked one. */
export function cuda11Tool(name: Cuda11Tool): string {
  let path = found.get(name) ?? onPath(name).find(isCuda11);
  path ??= join(nonFreePackage('nvidia-cuda-toolkit'), 'usr', 'bin', name);
  found.set(name, path);
  return path;
}

/**
 * nvdisasm 12.4, from Debian 13. nvdisasm 11.8 prints nothing at all for instructions that were not yet
 * announced when it came out, such as Hopper's VIADD and Ada's QMMA, and nvcc 13 uses them.
 */
export function newerNvdisasm(): string {
  return join(nonFreePackage('nvidia-cuda-toolkit', 'trixie'), 'usr', 'bin', 'nvdisasm');
}

/** Whether the chip has instructions that only `newerNvdisasm` prints. */
export function needsNewerNvdisasm(arch: Arch): boolean {
  return archNumber(arch) >= 89;
}

/** Runs a CUDA 11.8 tool with its siblings on PATH, since cuobjdump starts nvdisasm. */
export function runCuda11(
  name: Cuda11Tool,
  args: readonly string[],
  cwd?: string,
): { status: number | null; stdout: string; stderr: string } {
  const PATH = [dirname(cuda11Tool('nvdisasm')), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH };
  return spawnSync(cuda11Tool(name), args, { cwd, env, encoding: 'utf8', maxBuffer: 1 << 29 });
}

/** The path of the machine's own nvcc, from CUDA 13. */
export function nvcc(): string {
  const [path] = onPath('nvcc');
  if (path === undefined) throw new Error('nvcc 13 must be on PATH');
  return path;
}

/** Runs `make` once for each distinct key, and gives the path of the file that it wrote. */
function cachedOutput(key: unknown[], name: string, make: (output: string) => void): string {
  const digest = createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 24);
  const folder = cachedFolder(join('compiled', digest), (partial) => make(join(partial, name)));
  return join(folder, name);
}

/** Compiles a self-contained CUDA C file with nvcc 13, to a cubin unless the flags say otherwise. */
export function compileWithNvcc(
  path: string,
  arch: string,
  flags: readonly string[] = ['-cubin'],
): string {
  const name = flags.includes('-ptx') ? 'out.ptx' : flags.includes('-cubin') ? 'out.cubin' : 'out';
  return cachedOutput([readFileSync(path, 'utf8'), arch, flags], name, (output) => {
    execFileSync(nvcc(), [`-arch=${arch}`, ...flags, path, '-o', output], { stdio: 'pipe' });
  });
}

/** Compiles PTX text with ptxas 11.8, whatever version and target it names. Gives a cubin's path. */
export function compilePtx(ptx: string, arch: string, flags: readonly string[] = []): string {
  const retargeted = ptx
    .replace(/^\.version .*$/m, '.version 7.8')
    .replace(/^\.target \w+/m, `.target ${arch}`);
  return cachedOutput([retargeted, flags], 'out.cubin', (output) => {
    const input = join(dirname(output), 'in.ptx');
    writeFileSync(input, retargeted);
    const args = [`-arch=${arch}`, ...flags, input, '-o', output];
    execFileSync(cuda11Tool('ptxas'), args, { stdio: 'pipe' });
  });
}

/** Compiles PTX text as it stands with nvcc 13. Gives a cubin's path. */
export function compilePtxWithNvcc(ptx: string, arch: string): string {
  return cachedOutput(['nvcc', ptx, arch], 'out.cubin', (output) => {
    const input = join(dirname(output), 'in.ptx');
    writeFileSync(input, ptx);
    execFileSync(nvcc(), [`-arch=${arch}`, '-cubin', input, '-o', output], { stdio: 'pipe' });
  });
}

const OLDEST_NVCC_TARGET = 75;

/** Compiles CUDA C for any chip: with nvcc 13 where it can, and else through its PTX and ptxas 11.8. */
export function compileCuda(path: string, arch: string, flags: readonly string[] = []): string {
  if (archNumber(arch) >= OLDEST_NVCC_TARGET) {
    return compileWithNvcc(path, arch, ['-cubin', ...flags]);
  }
  const ptx = compileWithNvcc(path, `sm_${OLDEST_NVCC_TARGET}`, ['-ptx', ...flags]);
  return compilePtx(readFileSync(ptx, 'utf8'), arch);
}
