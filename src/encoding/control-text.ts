/** Control codes as source text: `wait:read:write:yield:stall`, or `K:stall` on Kepler. */
import { hex } from '../support/text.js';
import { targetOf, type Arch } from '../target/arch.js';
import { packControl, unpackControl } from './control-bits.js';
import { stallControl, type Control } from '../target/control.js';
import { EncodingError } from './encoding-error.js';

const CONTROL = /^(--|[\da-f]{2}):([-1-6]):([-1-6]):([-y]):([\da-f])$/i;
const KEPLER_CONTROL = /^k:(?:(\d+)|(0x[\da-f]{1,2}))$/i;

function formatScoreboard(scoreboard: number | null): string {
  return scoreboard === null ? '-' : String(scoreboard + 1);
}

function readScoreboard(text: string): number | null {
  return text === '-' ? null : Number(text) - 1;
}

export function formatControl(arch: Arch, control: Control): string {
  if (targetOf(arch).features.controlByte) {
    return `K:${control.keplerByte === undefined ? control.stall : hex(control.keplerByte)}`;
  }
  return [
    control.waitMask === 0 ? '--' : control.waitMask.toString(16).padStart(2, '0'),
    formatScoreboard(control.readScoreboard),
    formatScoreboard(control.writeScoreboard),
    control.yield ? 'Y' : '-',
    control.stall.toString(16),
  ].join(':');
}

function readKeplerControl(arch: Arch, text: string): Control {
  const match = KEPLER_CONTROL.exec(text);
  if (!match) {
    throw new EncodingError(`\`${text}\` is not a control code of ${arch}`, {
      notes: ['write K:9 to stall 9 cycles, K:0 to dual-issue, or K:0x44 for any other byte'],
    });
  }
  const [, stall, byte] = match;
  return unpackControl(arch, byte ? Number(byte) : packControl(arch, stallControl(Number(stall))));
}

export function readControl(arch: Arch, text: string): Control {
  if (targetOf(arch).features.controlByte) return readKeplerControl(arch, text);
  const match = CONTROL.exec(text);
  const waitMask = match && match[1] !== '--' ? parseInt(match[1], 16) : 0;
  if (!match || waitMask > 0x3f) {
    throw new EncodingError(`\`${text}\` is not a control code of ${arch}`, {
      notes: [
        'write wait:read:write:yield:stall, as in 01:-:2:Y:6',
        'the wait mask runs from 01 to 3f, barriers from 1 to 6, and the stall from 0 to f',
      ],
    });
  }
  return {
    stall: parseInt(match[5], 16),
    yield: match[4] !== '-',
    writeScoreboard: readScoreboard(match[3]),
    readScoreboard: readScoreboard(match[2]),
    waitMask,
  };
}
