/** A kernel has a shared-memory section only when it needs one, and an edit can make it need one. */
import { FILE_TYPES, SECTION_FLAGS, SEGMENT_FLAGS, SEGMENT_TYPES } from '../elf/format.js';
import type { DraftSegment } from '../elf/write.js';
import { CUDA_SECTION_TYPES, SECTION_PREFIXES } from './constants.js';
import {
  sectionOwners,
  type CubinPlan,
  type FunctionImage,
  type Id,
  type PlannedSection,
} from './plan.js';

/** Enough for the widest access. */
const SHARED_ALIGNMENT = 16;

export function sharedSection(name: Id, code: Id, relocatable: boolean): PlannedSection {
  return {
    id: SECTION_PREFIXES.shared + name,
    type: relocatable ? CUDA_SECTION_TYPES.CUDA_SHARED : CUDA_SECTION_TYPES.NOBITS,
    flags: SECTION_FLAGS.write | SECTION_FLAGS.allocate,
    alignment: SHARED_ALIGNMENT,
    info: code,
    content: { kind: 'shared', extra: 0 },
  };
}

function isWritable({ flags, covers }: DraftSegment<Id>): boolean {
  return (flags & SEGMENT_FLAGS.write) !== 0 && Array.isArray(covers);
}

function addSections(plan: CubinPlan, added: readonly PlannedSection[]): CubinPlan {
  const [first, last] = [added[0].id, added[added.length - 1].id];
  const writable = plan.segments.find(isWritable);
  if (writable?.covers && writable.covers !== 'headers') {
    const [start, end] = writable.covers;
    const after = plan.sections.findIndex(({ id }) => id === end) + 1;
    const extended = { ...writable, covers: [start, last] as const };
    return {
      ...plan,
      sections: plan.sections.toSpliced(after, 0, ...added),
      segments: plan.segments.map((segment) => (segment === writable ? extended : segment)),
    };
  }
  const sections = [...plan.sections, ...added];
  if (plan.segments.length === 0) return { ...plan, sections };
  const segment: DraftSegment<Id> = {
    type: SEGMENT_TYPES.LOAD,
    flags: SEGMENT_FLAGS.read | SEGMENT_FLAGS.write,
    alignment: plan.segments[0].alignment,
    covers: [first, last],
  };
  const after = plan.segments.findLastIndex(({ covers }) => covers !== 'headers') + 1;
  return { ...plan, sections, segments: plan.segments.toSpliced(after, 0, segment) };
}

export function withSharedSections(
  plan: CubinPlan,
  images: ReadonlyMap<Id, FunctionImage>,
): CubinPlan {
  const owners = sectionOwners(plan);
  const existing = plan.sections.filter(({ id }) => id.startsWith(SECTION_PREFIXES.shared));
  const served = new Set(existing.map(({ id }) => owners.get(id)));
  const added = plan.sections.flatMap(({ id, content }) => {
    if (content.kind !== 'code' || served.has(content.function)) return [];
    if (!images.get(content.function)?.info.sharedBytes) return [];
    return [sharedSection(content.function, id, plan.header.type === FILE_TYPES.REL)];
  });
  return added.length === 0 ? plan : addSections(plan, added);
}
