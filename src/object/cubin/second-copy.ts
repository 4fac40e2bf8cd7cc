/**
 * For Blackwell, ptxas stores each kernel a second time, in a form that we cannot read. A driver may
 * make code for a sibling chip from it, so it must not outlive an edit. It has a symbol table, data
 * and section numbers of its own, which tie it together: it stays whole or goes whole.
 */
import { hexDigits } from '../../support/bytes.js';
import type { Diagnostic } from '../../support/errors.js';
import { host } from '../../support/host.js';
import { readAttributes, writeAttributes } from './attributes.js';
import { flagsWithoutSecondCopy } from './chip.js';
import { COMPATIBILITY, CUDA_SECTION_TYPES, isSecondCopy } from './constants.js';
import type { CubinPlan, PlannedSection } from './plan.js';
import { withoutSections } from './prune.js';
import { Resolver } from './resolver.js';
import { dataBytes } from './write-data.js';

const DIGEST_DIGITS = 16;

export const SECOND_COPY_DROPPED: Diagnostic = {
  severity: 'warning',
  message: 'the second copy of the kernels (.nv.capmerc.*, .nv.merc.*) is left out',
  notes: [
    'it describes the cubin as it was before the change',
    'without it, a driver may refuse the cubin on any chip but the one that it names',
  ],
};

export function cubinDigest(bytes: Uint8Array): string {
  return hexDigits(host.sha256([bytes])).slice(0, DIGEST_DIGITS);
}

export function hasSecondCopy({ sections }: CubinPlan): boolean {
  return sections.some(({ id }) => isSecondCopy({ name: id }));
}

/** As nvlink does when it writes a cubin with no second copy, this leaves out one attribute. */
function unannounced(plan: CubinPlan, section: PlannedSection): PlannedSection {
  const { content } = section;
  if (content.kind === 'strings') {
    const strings = content.strings.filter((name) => !isSecondCopy({ name }));
    return { ...section, content: { ...content, strings } };
  }
  if (section.type !== CUDA_SECTION_TYPES.CUDA_COMPAT || content.kind !== 'data') return section;
  const stored = readAttributes(dataBytes(new Resolver(plan, new Map()), section, content.items));
  if (!stored) return section;
  const attributes = stored.filter(({ code }) => code !== COMPATIBILITY.CAN_FASTPATH_FINALIZE);
  return { ...section, content: { kind: 'data', items: [writeAttributes(attributes)] } };
}

export function withoutSecondCopy(plan: CubinPlan): CubinPlan {
  if (!hasSecondCopy(plan)) return plan;
  const rest = withoutSections(plan, ({ id }) => isSecondCopy({ name: id }));
  const sections = rest.sections.map((section) => unannounced(rest, section));
  const header = { ...rest.header, flags: flagsWithoutSecondCopy(rest.header.flags) };
  return { ...rest, header, sections, copyDigest: undefined };
}
