/** Fetches from one-dimensional textures, by integer index. */
import { unsupported } from '../fault.js';
import { LANES, lowestLane, type Row } from '../rows.js';
import type { Builder, SemanticsTable } from './builder.js';

const CHANNELS = 'RGBA';
const ALL_CHANNELS = 0xf;
/** The constant bank in which code before Volta finds its texture handles. */
const HANDLE_BANK = 0;

function channelsOf(b: Builder): number[] {
  if (b.name() !== '1D') throw unsupported('textures other than one-dimensional ones');
  if (b.peek()?.kind === 'name')
    return [...b.name()].map((letter) => CHANNELS.indexOf(letter)).sort();
  const mask = b.remaining > 0 ? b.immediate() : ALL_CHANNELS;
  return [0, 1, 2, 3].filter((channel) => mask & (1 << channel));
}

/** A handle comes in a register, in a uniform register, or from the word of a constant bank. */
function handleOf(b: Builder): Row {
  const isBindless = b.flag('B');
  const register = b.peek()?.kind === 'register' ? b.word() : undefined;
  const numbers = [];
  while (b.peek()?.kind === 'integer') numbers.push(b.immediate());
  if (
    register !== undefined &&
    (isBindless || (b.features.splitTextureResults && numbers.length < 2))
  ) {
    return register;
  }
  const [word, bank = HANDLE_BANK] = numbers.reverse();
  if (word === undefined) throw b.refusal();
  return b.literal(b.context.constants.word(bank, 4 * word));
}

/** Kepler has one source operand, so a handle in a register goes before the index there. */
function handleAndIndex(b: Builder): Row[] {
  if (b.features.singleTextureSource && b.flag('B')) {
    const rows = b.words(2);
    b.immediate();
    return rows;
  }
  const index = b.word();
  return [handleOf(b), index];
}

/** With split destinations, the second gets the first two channels and the first gets the rest. */
function fetch(b: Builder, isSplit: boolean): void {
  // Level zero is the only one, and the others say how fetches are batched and operands are laid out.
  b.accept(['LZ', 'T', 'P', 'NODEP', 'SCR']);
  const upper = isSplit ? b.targets(2) : [];
  const targets = [...b.targets(isSplit ? 2 : 4), ...upper];
  const [[handle, index], channels] = [handleAndIndex(b), channelsOf(b)];
  const { textures, accesses } = b.context;
  const addresses = new Float64Array(LANES);
  b.step(({ rows }, lanes) => {
    let bytes = 0;
    for (let rest = lanes; rest !== 0; rest &= rest - 1) {
      const lane = lowestLane(rest);
      const texture = textures.withHandle(rows[handle + lane], lane);
      const texel = rows[index + lane];
      for (let n = 0; n < channels.length; n++)
        rows[targets[n] + lane] = texture.fetch(texel, channels[n]);
      bytes = texture.texelBytes;
      addresses[lane] = texture.base + texel * bytes;
    }
    accesses?.push({ space: 'texture', kind: 'load', bytes, lanes, addresses });
  });
}

export const TEXTURE: SemanticsTable = {
  TLD: (b) => fetch(b, b.features.splitTextureResults),
  TLDS: (b) => fetch(b, true),
};
