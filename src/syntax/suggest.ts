import { distance } from 'fastest-levenshtein';

const MOST_EDITS = 2;
const LONGEST_NAME = 100;

/** A note that names the closest candidate, if any is close. */
export function didYouMean(name: string, candidates: Iterable<string>): string[] {
  if (name.length > LONGEST_NAME) return [];
  let best: string | undefined;
  let fewest = Math.min(MOST_EDITS, name.length - 1) + 1;
  for (const candidate of candidates) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best === undefined ? [] : [`did you mean \`${best}\`?`];
}
