import { loadKernel } from '../../object/cubin/load.js';
import { readCubin, type Cubin, type CubinKernel } from '../../object/cubin/read.js';
import {
  checkLaunchResources,
  checkLaunchShape,
  packArguments,
} from '../../sim/launch/arguments.js';
import type { Launch } from '../../sim/launch/launch.js';
import { isArch } from '../../target/arch.js';
import { InputError } from '../../support/errors.js';
import { CUDA_CONSTANTS as CU } from './cuda-api.js';
import type { Session } from './session.js';
import { DEFAULT_STREAM } from './stopwatch.js';
import { bindTextureReference, createTextureObject } from './textures.js';

/** A kernel has to ask for more than this. */
const USUAL_SHARED_LIMIT = 48 << 10;

function findKernel(cubin: Cubin, name: string): CubinKernel {
  if (cubin.relocatable) {
    throw new InputError({
      message: 'the CUDA driver cannot load a relocatable cubin',
      notes: ['link it first with `nvcc -dlink -cubin`, or run it with --backend sim'],
    });
  }
  const kernel = cubin.kernels.find((each) => each.name === name);
  if (kernel === undefined) throw new InputError(`the cubin has no kernel \`${name}\``);
  return kernel;
}

/** The driver knows a texture reference by its name, where a launch gives its slot. */
function textureName(cubin: Cubin, kernel: CubinKernel, slot: number): string {
  const { textures } = loadKernel(cubin, kernel, () => 0);
  const texture = textures.find((each) => each.slot === slot);
  if (texture !== undefined) return texture.name;
  const declared = textures.map((each) => `${each.name} in slot ${each.slot}`).join(', ');
  throw new InputError({
    message: `${kernel.name} declares no texture reference for slot ${slot}`,
    notes: [`a GPU binds only those that the cubin declares: ${declared || 'none'}`],
  });
}

/** Loads the cubin and the arguments. Gives a function that queues one run, and does not wait. */
export function prepareLaunch(session: Session, launch: Launch): () => void {
  const { driver } = session;
  const { grid, block, sharedBytes = 0 } = launch;
  const cubin = readCubin(launch.cubin);
  const kernel = findKernel(cubin, launch.kernel);
  checkLaunchShape(kernel, launch);
  if (isArch(cubin.chip)) checkLaunchResources(kernel, cubin.chip, launch);

  const packed = packArguments(kernel, launch.arguments, {
    buffer: (bytes) => session.upload(bytes),
    texture: (texture) => createTextureObject(session, texture),
  });
  const parameters = kernel.info.parameters.map(({ offset, size }) => {
    return packed.slice(offset, offset + size);
  });

  const module = session.hold(driver.loadModule(launch.cubin), 'cuModuleUnload');
  const entry = driver.wide('cuModuleGetFunction', module, kernel.name);
  for (const [slot, texture] of launch.textures ?? []) {
    bindTextureReference(session, module, textureName(cubin, kernel, slot), texture);
  }
  if (kernel.info.sharedBytes + sharedBytes > USUAL_SHARED_LIMIT) {
    const attribute = CU.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
    driver.call('cuFuncSetAttribute', entry, attribute, sharedBytes);
  }

  return () => {
    const shape = [...grid, ...block, sharedBytes];
    driver.call('cuLaunchKernel', entry, ...shape, DEFAULT_STREAM, parameters, null);
  };
}
