import { checkLaunchResources, checkLaunchShape } from './launch/arguments.js';
import type { RunResult } from './launch/device.js';
import { volumeOf, type Dim3, type LaunchSetup } from './launch/launch.js';
import { InputError } from '../support/errors.js';
import { BlockRunner } from './block-runner.js';
import { Context } from './context.js';
import type { SimulationOptions } from './options.js';
import type { Program } from './program.js';
import { coordinatesOf } from './warp.js';

function* everyBlock(grid: Dim3): Iterable<Dim3> {
  for (let number = 0; number < volumeOf(grid); number++) yield coordinatesOf(number, grid);
}

/** Runs a launch to its end, and leaves the results in its buffers. Throws `SimulationFault`. */
export function simulate(
  program: Program,
  setup: LaunchSetup,
  options: SimulationOptions = {},
): Required<RunResult> {
  if (program.instructions.length === 0)
    throw new InputError(`${program.name} has no instructions`);
  checkLaunchShape(program, setup);
  checkLaunchResources(program, program.arch, setup);
  const context = new Context(program, setup, options);
  const runner = new BlockRunner(context);
  for (const block of options.blocks ?? everyBlock(setup.grid)) runner.run(block);
  return {
    printed: context.printed,
    warpInstructions: runner.warpInstructions,
    warnings: [...context.warnings.values()],
  };
}
