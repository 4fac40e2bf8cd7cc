/** What a pattern's name means without its numbers: `track` for `track0`. */
import type { WordSyntax } from '../../grammars/syntax.js';
import type { NamedRegister } from '../ir/kernel.js';
import type { SourceLine } from './line.js';
import { stemOf, zerothNameOf } from './name-patterns.js';
import type { Problems } from './problems.js';

interface Offer {
  readonly pattern: WordSyntax;
  readonly named: NamedRegister;
  readonly line: SourceLine;
}

function startsAtZero({ pattern, named }: Offer): boolean {
  return named.name === zerothNameOf(pattern);
}

export class BaseNames {
  private readonly claims = new Map<string, NamedRegister>();
  private readonly offers = new Map<string, Offer[]>();

  constructor(private readonly problems: Problems) {}

  /** maxas gives the base name to the first fixed vector, whatever else has that name. */
  claim(pattern: WordSyntax, named: NamedRegister): void {
    const stem = stemOf(pattern);
    if (stem !== pattern.text && !this.claims.has(stem)) this.claims.set(stem, named);
  }

  offer(pattern: WordSyntax, named: NamedRegister, line: SourceLine): void {
    const stem = stemOf(pattern);
    if (stem === pattern.text) return;
    const offers = this.offers.get(stem) ?? [];
    this.offers.set(stem, offers);
    offers.push({ pattern, named, line });
  }

  /** Without a claim, `a` is `a0`, or else the start of the first pattern. */
  get(stem: string): NamedRegister | undefined {
    const offers = this.offers.get(stem) ?? [];
    const zeroth = offers.find(startsAtZero);
    const claimed = this.claims.get(stem);
    if (claimed) {
      if (zeroth) this.warnOfRival(stem, claimed, zeroth);
      return claimed;
    }
    const chosen = zeroth ?? offers.at(0);
    const rival = offers.find((offer) => offer !== chosen);
    if (chosen && rival && zeroth !== offers[0]) this.warnOfRival(stem, chosen.named, rival);
    return chosen?.named;
  }

  private warnOfRival(stem: string, { name }: NamedRegister, rival: Offer): void {
    const other = rival.named.name;
    const message = `\`${stem}\` is used alone, and is taken as \`${name}\`, not \`${other}\``;
    this.problems.warn(rival.line, message, rival.pattern, [
      `several patterns have this base name; write \`${name}\` or \`${other}\` where it is used`,
    ]);
  }
}
