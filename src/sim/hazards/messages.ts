/** What each hazard says: the producer, the consumer and the fix. */
import type { HazardKind } from '../../target/latencies.js';
import { plural } from '../../support/text.js';
import { Fault, nameInstruction } from '../fault.js';
import type { ProgramInstruction } from '../program.js';
import { lowestLane } from '../rows.js';
import type { Flight } from './scoreboard.js';
import type { Site, SiteUse } from './site.js';

function nameOf(site: Site): string {
  return nameInstruction(site.instruction);
}

function waitAdvice(earlier: Site, scoreboard: number | null, consumer: Site): string[] {
  if (earlier.instruction.control?.writeScoreboard === null && earlier.writeScoreboard !== null) {
    return [`no TEXDEPBAR covers ${nameOf(earlier)}`];
  }
  if (scoreboard === null) {
    return [
      `${nameOf(earlier)} signals no barrier, and no wait has covered a later one of its kind`,
      'give it a barrier and wait on that, or leave the control codes out to have them computed',
    ];
  }
  const signals = `${nameOf(earlier)} signals barrier ${scoreboard + 1}`;
  if (consumer.waits?.some((wait) => wait.scoreboard === scoreboard)) {
    return [`${signals}, but this wait comes too soon to see it`, 'give it a longer stall'];
  }
  const mask = (consumer.instruction.control?.waitMask ?? 0) | (1 << scoreboard);
  return [
    `${signals}, and nothing has waited on it`,
    `write ${mask.toString(16).padStart(2, '0')} as the wait mask, or leave the control code out to have it computed`,
  ];
}

const TOO_SOON = {
  'read-after-write': 'is read before it is ready',
  'write-after-write': 'is written too soon: an earlier write may land after it',
  'write-after-read': 'is overwritten before it has been read',
};

export interface Gap {
  readonly kind: HazardKind;
  readonly earlier: Site;
  readonly elapsed: number;
}

export function stallTooShort(
  site: Site,
  use: SiteUse,
  { kind, earlier, elapsed }: Gap,
  needed: number,
): Fault {
  const notes = [
    `${nameOf(earlier)} needs ${plural(needed, 'cycle')}, and the stalls since then add up to ${elapsed}`,
    `add ${needed - elapsed} to a stall between them`,
  ];
  const faultKind = kind === 'write-after-read' ? 'source-overwritten' : 'stall-too-short';
  return new Fault(faultKind, `${site.nameOf(use)} ${TOO_SOON[kind]}`, { notes });
}

export function missingWait(
  site: Site,
  use: SiteUse,
  verb: string,
  flight: Flight,
  lanes: number,
): Fault {
  const producer = flight.site;
  const message = `${site.nameOf(use)} is ${verb} before ${nameOf(producer)} has written it`;
  const notes = waitAdvice(producer, producer.writeScoreboard, site);
  return new Fault('missing-wait', message, { notes, lane: lowestLane(lanes & flight.lanes) });
}

export function sourceOverwritten(site: Site, use: SiteUse, flight: Flight, lanes: number): Fault {
  const reader = flight.site;
  const message = `${site.nameOf(use)} is overwritten before ${nameOf(reader)} has read it`;
  const notes = waitAdvice(reader, reader.readScoreboard ?? reader.writeScoreboard, site);
  return new Fault('source-overwritten', message, {
    notes,
    lane: lowestLane(lanes & flight.lanes),
  });
}

export function staleReuse(
  site: Site,
  use: SiteUse,
  keeper: ProgramInstruction,
  writer: Site,
): Fault {
  const notes = [
    `${nameInstruction(keeper)} keeps it with .reuse, and ${nameOf(writer)} then changes it`,
    'remove that .reuse flag',
  ];
  const message = `${site.nameOf(use)} comes from a stale entry of the reuse cache`;
  return new Fault('stale-reuse', message, { notes });
}
