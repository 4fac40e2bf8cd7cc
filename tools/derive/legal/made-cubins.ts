/**
 * Shows nvdisasm the cubins that warpas has made.
 *
 * nvdisasm takes a third of a second to start, and the tests make thousands of cubins. So the code
 * of all of them goes to it in one file for each chip, each distinct bundle once, and only the first
 * cubin of each chip goes whole. Bundles are cut from the bytes, with no help from our decoder.
 */
import { spawnSync } from 'node:child_process';
import { readCubin } from '../../../src/object/cubin/read.js';
import { isArch, type Arch } from '../../../src/target/arch.js';
import { layoutOf } from '../../../src/encoding/layout.js';
import { hex } from '../../../src/support/text.js';
import { nvdisasmBare, withTemporaryFile } from '../../reference/nvdisasm.js';
import { judgesOf } from './judge.js';

const MOST_COMPLAINTS = 20;

interface Place {
  readonly origin: string;
  readonly address: number;
}

interface Batch {
  readonly whole: Uint8Array;
  readonly origin: string;
  /** By the bundle's bytes, where it was first seen. */
  readonly bundles: Map<string, Place>;
}

const batches = new Map<Arch, Batch>();

/** `maker` says where it came from, for a complaint. */
export function noteCubin(bytes: Uint8Array, maker: string): void {
  const { chip, functions } = readCubin(bytes);
  if (!isArch(chip)) return;
  const batch = batches.get(chip) ?? { whole: bytes.slice(), origin: maker, bundles: new Map() };
  batches.set(chip, batch);
  const { bundleBytes } = layoutOf(chip);
  for (const { name, code } of functions) {
    const origin = `${maker}: ${name}`;
    const buffer = Buffer.from(code.buffer, code.byteOffset, code.length);
    for (let address = 0; address + bundleBytes <= code.length; address += bundleBytes) {
      const bundle = buffer.toString('latin1', address, address + bundleBytes);
      if (!batch.bundles.has(bundle)) batch.bundles.set(bundle, { origin, address });
    }
  }
}

function codeComplaints(arch: Arch, { bundles }: Batch, tool: string): string[] {
  if (bundles.size === 0) return [];
  const code = Buffer.from([...bundles.keys()].join(''), 'latin1');
  const { succeeded, errors } = nvdisasmBare(arch, code, tool);
  if (succeeded) return [];
  const places = [...bundles.values()];
  const { bundleBytes } = layoutOf(arch);
  const lines = errors.trim().split('\n').slice(0, MOST_COMPLAINTS);
  return lines.map((line) => {
    return `${arch}: ${line}`.replace(/at address (0x[\da-f]+)/, (_, offset) => {
      const { origin, address } = places[Math.floor(Number(offset) / bundleBytes)];
      return `at ${hex(address + (Number(offset) % bundleBytes))} of ${origin}`;
    });
  });
}

/** Each nvdisasm reads the ELF files of its own time, so one that takes the file is enough. */
function fileComplaints(arch: Arch, { whole, origin }: Batch): string[] {
  let errors = '';
  const isTaken = withTemporaryFile(whole, (path) => {
    return judgesOf(arch).some((tool) => {
      const { status, stderr } = spawnSync(tool, ['-c', path], {
        encoding: 'utf8',
        stdio: ['ignore', 'ignore', 'pipe'],
      });
      errors += stderr;
      return status === 0;
    });
  });
  return isTaken ? [] : [`${arch}: ${origin}: ${errors.trim()}`];
}

/** What nvdisasm has against the cubins that were noted since the last call. */
export function complaintsAboutCubins(): string[] {
  const pending = [...batches];
  batches.clear();
  return pending.flatMap(([arch, batch]) => {
    const complaints = judgesOf(arch).flatMap((tool) => codeComplaints(arch, batch, tool));
    return complaints.length > 0 ? [...new Set(complaints)] : fileComplaints(arch, batch);
  });
}
