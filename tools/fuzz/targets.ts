import type { FuzzTarget } from './harness.js';
import { containerTargets } from './targets/containers.js';
import { cubinTargets } from './targets/cubin.js';
import { sourceTarget } from './targets/source.js';

export const TARGETS: readonly FuzzTarget[] = [sourceTarget, ...cubinTargets, ...containerTargets];
