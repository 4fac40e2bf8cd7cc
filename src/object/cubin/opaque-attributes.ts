/** An attribute whose layout we do not know may hold code offsets, which no edit would update. */
import type { Diagnostic } from '../../support/errors.js';
import { hex, listOf } from '../../support/text.js';
import { ATTRIBUTES } from './attributes.js';
import { sectionOwners, type CubinPlan, type Id, type PlannedAttribute } from './plan.js';

const UNDERSTOOD = new Set<number>(Object.values(ATTRIBUTES));
UNDERSTOOD.delete(ATTRIBUTES.INSTR_REG_MAP);

/** Whoever writes a label among its words has taken charge of it. */
function isOpaque(attribute: PlannedAttribute): boolean {
  if (attribute.kind !== 'written' || UNDERSTOOD.has(attribute.code)) return false;
  return attribute.words.length > 0 && attribute.words.every((word) => typeof word === 'number');
}

export function opaqueAttributeWarnings(
  plan: CubinPlan,
  isChanged: (name: Id) => boolean,
): Diagnostic[] {
  const owners = sectionOwners(plan);
  return plan.sections.flatMap(({ id, content }): Diagnostic[] => {
    const owner = owners.get(id);
    const opaque = content.kind === 'attributes' ? content.attributes.filter(isOpaque) : [];
    if (opaque.length === 0 || owner === undefined || !isChanged(owner)) return [];
    const codes = listOf([...new Set(opaque.map(({ code }) => hex(code)))]);
    return [
      {
        severity: 'warning',
        message: `\`${owner}\` has changed, and warpas does not understand its attribute ${codes}`,
        notes: [
          'any code offset in it is as it was',
          'in a disassembly, write a label or an anchor in the place of each such number',
        ],
        location: opaque[0].location,
      },
    ];
  });
}
