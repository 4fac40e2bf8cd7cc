/** Moves one lane's data between memory and registers, at each width that a load or store has. */
import type { Row } from '../rows.js';
import type { Builder } from './builder.js';

export interface Width {
  readonly bytes: number;
  readonly signed?: boolean;
}

const WIDTHS: Record<string, Width> = {
  U8: { bytes: 1 },
  S8: { bytes: 1, signed: true },
  U16: { bytes: 2 },
  S16: { bytes: 2, signed: true },
  8: { bytes: 1 },
  16: { bytes: 2 },
  32: { bytes: 4 },
  64: { bytes: 8 },
  128: { bytes: 16 },
};

export function widthOf(b: Builder): Width {
  return b.choice(WIDTHS) ?? WIDTHS[32];
}

export function wordCount({ bytes }: Width): number {
  return Math.ceil(bytes / 4);
}

export type Transfer = (view: DataView, offset: number, rows: Int32Array, lane: number) => void;

export function loader({ bytes, signed }: Width, targets: readonly Row[]): Transfer {
  const [first, second, third, fourth] = targets;
  if (bytes === 1) {
    return (view, at, rows, lane) => {
      rows[first + lane] = signed ? view.getInt8(at) : view.getUint8(at);
    };
  }
  if (bytes === 2) {
    return (view, at, rows, lane) => {
      rows[first + lane] = signed ? view.getInt16(at, true) : view.getUint16(at, true);
    };
  }
  return (view, at, rows, lane) => {
    rows[first + lane] = view.getInt32(at, true);
    if (bytes === 4) return;
    rows[second + lane] = view.getInt32(at + 4, true);
    if (bytes === 8) return;
    rows[third + lane] = view.getInt32(at + 8, true);
    rows[fourth + lane] = view.getInt32(at + 12, true);
  };
}

export function storer({ bytes }: Width, sources: readonly Row[]): Transfer {
  const [first] = sources;
  if (bytes === 1) return (view, at, rows, lane) => view.setInt8(at, rows[first + lane]);
  if (bytes === 2) return (view, at, rows, lane) => view.setInt16(at, rows[first + lane], true);
  return (view, at, rows, lane) => {
    for (let n = 0; n < sources.length; n++)
      view.setInt32(at + 4 * n, rows[sources[n] + lane], true);
  };
}
