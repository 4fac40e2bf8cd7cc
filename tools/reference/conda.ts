/** Installs NVIDIA's newer tools and libraries from conda-forge into the cache. */
import { spawnSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { cachedFolder } from './packages.js';

/** The prefix of an environment that holds these packages, each given as `name=version`. */
export function condaPrefix(name: string, packages: readonly string[]): string {
  const folder = cachedFolder(join('conda', name), (partial) => {
    const channel = ['--override-channels', '-c', 'conda-forge'];
    const args = ['create', '-y', '-q', '-p', join(partial, 'env'), ...channel, ...packages];
    const { error, status, stderr } = spawnSync('micromamba', args, { encoding: 'utf8' });
    if (error) throw new Error(`micromamba must be on PATH, to install ${packages.join(' ')}`);
    if (status !== 0) throw new Error(`micromamba could not install ${name}: ${stderr}`);
  });
  return join(folder, 'env');
}

/** The path of a CUDA 13.2 tool. These know sm_75 and later. */
export function cuda13Tool(name: 'nvdisasm' | 'cuobjdump'): string {
  return join(
    condaPrefix('binary-tools', ['cuda-nvdisasm=13.2', 'cuda-cuobjdump=13.2']),
    'bin',
    name,
  );
}

/** Runs a CUDA 13.2 tool with its sibling on PATH, since cuobjdump starts nvdisasm. */
export function runCuda13(
  name: 'nvdisasm' | 'cuobjdump',
  args: readonly string[],
): { status: number | null; stdout: string; stderr: string } {
  const tool = cuda13Tool(name);
  const env = { ...process.env, PATH: [dirname(tool), process.env.PATH].join(delimiter) };
  return spawnSync(tool, args, { env, encoding: 'utf8', maxBuffer: 1 << 29 });
}
