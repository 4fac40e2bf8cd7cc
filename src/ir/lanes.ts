/** How an operation depends on the other lanes of its warp. */
import { effectsOf } from '../encoding/effects.js';
import { isZeroRegister, type Operation } from '../target/operation.js';
import { hasRole } from '../target/traits.js';
import type { OperationFacts } from '../target/describe.js';

const WARP_WIDE_SPECIAL = /^(SRZ$|SR_(CTAID|NTID|Cga|VIRTUALSMID|SWIN|LWIN|SMEMSZ))/;

/** What it does depends on which lanes are running together, as a write of a uniform register does. */
export function isConvergent({ machine, operation, traits }: OperationFacts): boolean {
  if (traits.lanes !== undefined) return true;
  return effectsOf(machine.arch, operation).writes.some(({ file }) => file.startsWith('U'));
}

/** A shuffle in which the whole warp reads one lane. */
function broadcasts(operation: Operation): boolean {
  if (!hasRole(operation, 'shuffle') || !operation.modifiers.includes('IDX')) return false;
  const [lane, clamp] = operation.operands.slice(-2);
  const isFixed = lane.kind === 'integer' || (lane.kind === 'register' && isZeroRegister(lane));
  return isFixed && clamp.kind === 'integer' && clamp.value === 0x1f;
}

/** Whether the lanes that run it together get one result: always, never, or from equal inputs. */
export function sameInAllLanes({
  operation,
  traits,
  fence,
}: OperationFacts): 'always' | 'never' | 'as-inputs' {
  const { lanes, loads, stores } = traits;
  if (lanes === 'reduces' || broadcasts(operation)) return 'always';
  const readsOwnState = operation.operands.some(
    (each) => each.kind === 'name' && /^SR/.test(each.name) && !WARP_WIDE_SPECIAL.test(each.name),
  );
  const mayBeLocal = loads === 'local' || loads === 'generic';
  return fence || stores || readsOwnState || mayBeLocal || lanes === 'exchanges'
    ? 'never'
    : 'as-inputs';
}
