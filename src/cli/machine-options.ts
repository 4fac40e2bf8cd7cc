/** The options by which a command asks "what if the chip were different". */
import { chipRuns, targetOf, type Arch } from '../target/arch.js';
import type { Machine, MachineOverrides } from '../target/machine.js';
import { InputError } from '../support/errors.js';
import { readText } from '../host/files.js';
import { repeated, type WarpasCommand } from './command.js';

export interface MachineOptions {
  readonly profile?: string;
  readonly machine?: readonly string[];
}

export function addMachineOptions(command: WarpasCommand): WarpasCommand {
  return command
    .option('--profile <file>', 'use a saved device profile')
    .option(
      '--machine <key=value>',
      'change the machine description, as in banks=8 or latencies.FFMA=4',
      repeated,
    );
}

export interface MachineChanges {
  /** The profile's, then those of each `--machine`. */
  readonly overrides: MachineOverrides;
  /** Refuses code of another generation than the profile's, unless the profile's chip runs it. */
  requireFit(code: readonly { readonly arch: Arch }[]): void;
}

/** For a command that learns the chip only once it has read its input. */
export async function changesFrom(options: MachineOptions): Promise<MachineChanges> {
  const { profile: path, machine = [] } = options;
  if (path === undefined && machine.length === 0) return { overrides: {}, requireFit() {} };
  const { mergeOverrides, parseProfile, parseSetting } = await import('../target/profile.js');
  const settings = machine.map(parseSetting);
  if (path === undefined) return { overrides: mergeOverrides(settings), requireFit() {} };
  const profile = parseProfile(readText(path), path);
  const fits = (arch: Arch): boolean =>
    targetOf(profile.arch).generation === targetOf(arch).generation || chipRuns(profile.arch, arch);
  return {
    overrides: mergeOverrides([profile.machine, ...settings]),
    requireFit(code) {
      const foreign = code.find(({ arch }) => !fits(arch));
      if (foreign === undefined) return;
      throw new InputError({
        message: `${path} describes ${profile.arch}, but the code is for ${foreign.arch}`,
        notes: code.some(({ arch }) => fits(arch)) ? ['choose the code with --arch'] : [],
      });
    },
  };
}

export async function overridesFrom(
  options: MachineOptions,
  arch: Arch,
): Promise<MachineOverrides> {
  const { overrides, requireFit } = await changesFrom(options);
  requireFit([{ arch }]);
  return overrides;
}

export async function machineFrom(options: MachineOptions, arch: Arch): Promise<Machine> {
  const { machineOf } = await import('../target/machine.js');
  return machineOf(arch, await overridesFrom(options, arch));
}
