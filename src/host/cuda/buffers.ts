import type { Launch } from '../../sim/launch/launch.js';

/** The arrays that a run may change, each once. */
export function buffersOf(launch: Launch): Uint8Array[] {
  const arrays = launch.arguments.flatMap((each) => (each.kind === 'buffer' ? [each.bytes] : []));
  return [...new Set(arrays)];
}
