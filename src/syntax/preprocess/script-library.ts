/**
 * What every script can call, as JavaScript for the sandbox: a function that takes the one callback
 * into warpas. Only JSON crosses that boundary.
 */
export const SCRIPT_LIBRARY = String.raw`(function (callHost) {
  'use strict';
  const { parse, stringify } = JSON;
  const ask = (...request) => parse(callHost(stringify(request))).answer;
  const { arch, defineNames } = ask('start');

  function show(value) {
    if (Array.isArray(value)) return value.map(show).join(', ');
    const printable = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
    if (printable && !Number.isNaN(value)) return String(value);
    const what = value instanceof Object ? 'a value of type ' + typeof value : String(value);
    throw new TypeError('cannot write ' + what + ' into a line');
  }

  function knownArch() {
    if (arch === undefined) throw new Error('the chip is not known: give --arch, or write .arch');
    return arch;
  }

  function provide(name, get) {
    const set = (value) => Object.defineProperty(globalThis, name, { value, writable: true });
    Object.defineProperty(globalThis, name, { get, set, configurable: true });
  }

  for (const name of defineNames) {
    if (!(name in globalThis)) provide(name, () => ask('define', name));
  }
  provide('arch', knownArch);
  provide('sm', () => parseInt(knownArch().slice('sm_'.length), 10));

  const library = {
    __writeLine(index, ...values) {
      ask('line', index, values.map(show));
    },
    // For the standard include: the record of this chip or of another, and its number of banks.
    __target: (chip = knownArch()) => ask('target', chip),
    __banks: (chip) => ask('banks', chip),
    emit(first, ...rest) {
      const tagged = Array.isArray(first) && 'raw' in first;
      const lines = tagged
        ? [String.raw({ raw: first }, ...rest.map(show))]
        : [first, ...rest].flat(Infinity).map(show);
      if (lines.length > 0) ask('emit', lines.join('\n'), new Error().stack);
    },
    option(name, fallback) {
      const value = ask('define', String(name)) ?? fallback;
      if (value === undefined) throw new Error(name + ' needs a value: give -D ' + name + '=VALUE');
      if (typeof fallback === 'string') return String(value);
      if (typeof fallback === 'boolean' && (value === 0 || value === 1)) return value === 1;
      if (fallback === undefined || fallback === null || typeof value === typeof fallback) {
        return value;
      }
      throw new TypeError('-D ' + name + '=' + value + ' is not a ' + typeof fallback);
    },
    range(from, to, step = 1) {
      if (to === undefined) [from, to] = [0, from];
      const length = Math.max(0, Math.ceil((to - from) / step));
      if (!(length <= 1e6)) throw new RangeError('range needs numbers, and at most a million steps');
      return Array.from({ length }, (_, index) => from + index * step);
    },
    hex: (value) => (value < 0 ? '-0x' + (-value).toString(16) : '0x' + value.toString(16)),
    float(value) {
      const text = Object.is(value, -0) ? '-0' : show(value);
      return /^-?\d+$/.test(text) ? text + '.0' : text;
    },
    pad: (value, width = 2) => show(value).padStart(width, '0'),
    assert(condition, message = 'an assertion failed') {
      if (!condition) throw new Error(message);
    },
    console: {
      log(...values) {
        const parts = values.map((value) => (typeof value === 'object' ? stringify(value) : value));
        ask('log', parts.map(String).join(' '));
      },
    },
  };
  // A -D value named float is read as any other.
  if (defineNames.includes('float')) delete library.float;
  for (const [name, value] of Object.entries(library)) provide(name, () => value);

  // The same source must always give the same bytes.
  delete globalThis.Date;
  delete Math.random;
})`;
