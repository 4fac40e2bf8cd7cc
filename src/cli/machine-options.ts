/** The options by which a command asks "what if the chip were different". */
import type { Command } from 'commander';
import { generationOf, type Arch } from '../isa/arch.js';
import type { Machine, MachineOverrides } from '../machine/machine.js';
import { InputError } from '../support/errors.js';
import { readText } from '../support/files.js';
import { repeated } from './command.js';

export interface MachineOptions {
  readonly profile?: string;
  readonly machine?: readonly string[];
}

export function addMachineOptions(command: Command): Command {
  return command
    .option('--profile <file>', 'use a saved device profile')
    .option(
      '--machine <key=value>',
      'change the machine description, as in banks=8 or latencies.FFMA=4',
      repeated,
    );
}

/** The profile's overrides, then those of each `--machine`. With a chip, the profile must fit it. */
export async function overridesFrom(
  options: MachineOptions,
  arch?: Arch,
): Promise<MachineOverrides> {
  if (options.profile === undefined && options.machine === undefined) return {};
  const { mergeOverrides, parseProfile, parseSetting } = await import('../machine/profile.js');
  const settings = (options.machine ?? []).map(parseSetting);
  if (options.profile === undefined) return mergeOverrides(settings);
  const profile = parseProfile(readText(options.profile), options.profile);
  if (arch !== undefined && generationOf(profile.arch) !== generationOf(arch)) {
    throw new InputError(
      `${options.profile} describes ${profile.arch}, but the code is for ${arch}`,
    );
  }
  return mergeOverrides([profile.machine, ...settings]);
}

export async function machineFrom(options: MachineOptions, arch: Arch): Promise<Machine> {
  const { machineOf } = await import('../machine/machine.js');
  return machineOf(arch, await overridesFrom(options, arch));
}
