/**
 * All that the core asks of the machine around it. `#host` is `src/host/node.ts`, as package.json
 * says, except in `warpas/core`, where the build puts `src/host/bare.ts` in its place.
 */
import { platformHost } from '#host';
import type { Host } from './host-types.js';

export const host: Host = platformHost;

/** A file's name, without its folder and its extension. */
export function stemOf(path: string): string {
  return host.path.basename(path, host.path.extname(path));
}
