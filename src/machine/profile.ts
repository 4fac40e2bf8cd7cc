/** Overrides as users give them: a saved device profile, or `KEY=VALUE` on the command line. */
import { z } from 'zod';
import { ARCHS, type Arch } from '../isa/arch.js';
import { InputError } from '../support/errors.js';
import type { MachineOverrides } from './machine.js';

const MOST_BANKS = 64;
const MOST_CYCLES = 100_000;
const count = (least: number, most: number): z.ZodNumber => z.number().int().min(least).max(most);

const OVERRIDES = z
  .strictObject({
    banks: count(1, MOST_BANKS),
    bankMap: z
      .array(count(0, MOST_BANKS - 1))
      .min(1)
      .max(256),
    ports: count(1, 8),
    reuseDepth: count(0, 64),
    reusePolicy: z.enum(['lru', 'fifo']),
    dualIssue: z.boolean(),
    schedulers: count(1, 16),
    instructionCacheBytes: count(1, 2 ** 30),
    sharedBanks: count(1, MOST_BANKS),
    latencies: z.record(z.string(), count(1, MOST_CYCLES)),
    intervals: z.record(z.string(), z.number().positive().max(MOST_CYCLES)),
  })
  .partial();

const PROFILE = z.strictObject({
  version: z.literal(1),
  arch: z.enum(ARCHS),
  device: z.string().optional(),
  source: z.enum(['hardware', 'simulated', 'written']).default('written'),
  machine: OVERRIDES,
});

/** What `lab` measured, or what a person wrote down, about one chip. */
export interface DeviceProfile {
  readonly version: 1;
  readonly arch: Arch;
  /** The name of the card, as free text. */
  readonly device?: string;
  readonly source: 'hardware' | 'simulated' | 'written';
  readonly machine: MachineOverrides;
}

function validate<Shape>(schema: z.ZodType<Shape>, value: unknown, origin: string): Shape {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message, code }] = result.error.issues;
  const settings = `the machine settings are ${Object.keys(OVERRIDES.shape).join(', ')}`;
  throw new InputError({
    message: [origin, path.join('.'), message].filter(Boolean).join(': '),
    notes: code === 'unrecognized_keys' ? [settings] : [],
  });
}

/** Reads the text of a profile. `file` names it in messages. */
export function parseProfile(text: string, file: string): DeviceProfile {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${file} is not a device profile: ${(error as Error).message}`);
  }
  return validate(PROFILE, value, file);
}

export function formatProfile(profile: DeviceProfile): string {
  return `${JSON.stringify(validate(PROFILE, profile, 'profile'), null, 2)}\n`;
}

function readValue(key: string, text: string): unknown {
  if (key === 'bankMap') return text.split(',').map(Number);
  if (text === 'true' || text === 'false') return text === 'true';
  return text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Reads `banks=8`, `bankMap=0,1,0,1,2,3,2,3` or `latencies.FFMA=4`. */
export function parseSetting(setting: string): MachineOverrides {
  const match = /^(\w+)(?:\.(\w+))?=(.*)$/.exec(setting);
  if (!match) {
    throw new InputError(
      `\`${setting}\` is not a setting; write it like banks=8 or latencies.FFMA=4`,
    );
  }
  const [, key, name, text] = match;
  const value = readValue(key, text);
  return validate(OVERRIDES, { [key]: name ? { [name]: value } : value }, `\`${setting}\``);
}

/** Later overrides win, entry by entry. */
export function mergeOverrides(all: readonly MachineOverrides[]): MachineOverrides {
  return all.reduce((earlier, later) => {
    const latencies = { ...earlier.latencies, ...later.latencies };
    const intervals = { ...earlier.intervals, ...later.intervals };
    const bankMap = later.bankMap ?? (later.banks === undefined ? earlier.bankMap : undefined);
    return { ...earlier, ...later, bankMap, latencies, intervals };
  }, {});
}
