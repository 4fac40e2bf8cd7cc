import fc from 'fast-check';
import { expect, test } from 'vitest';
import { machineOf } from '../../src/target/machine.js';
import {
  afterRead,
  EntryBookings,
  IDLE_TICKS,
  MISS,
  OperandCache,
} from '../../src/target/operand-cache.js';

/** Reads in one slot, such as `8* 9 8`, where a star is `.reuse`. Gives those that hit. */
function hitsOf(machine, use, text) {
  const cache = new OperandCache(machine, use);
  return text.split(' ').flatMap((read, at) => {
    const register = parseInt(read);
    const keptAt = cache.read(0, register, 1, read.endsWith('*'), at * IDLE_TICKS);
    return keptAt === MISS ? [] : [register];
  });
}

test('an unflagged miss evicts only when reads are timed', () => {
  expect(hitsOf(machineOf('sm_50'), 'timed', '8* 9* 10 9 8')).toEqual([9]);
  expect(hitsOf(machineOf('sm_50'), 'counted', '8* 9* 10 9 8')).toEqual([9, 8]);
});

test.each(['timed', 'counted'])('with a set for each bank, %s reads evict in their own', (use) => {
  const machine = { ...machineOf('sm_86'), reuseSets: 2 };
  expect(hitsOf(machine, use, '8* 9* 8 9')).toEqual([8, 9]);
  expect(hitsOf(machine, use, '8* 9* 10 8 9')).toEqual([9]);
});

test('an entry serves neither a wider read nor another warp', () => {
  const cache = new OperandCache(machineOf('sm_50'), 'timed');
  cache.read(0, 8, 1, true, 0);
  expect(cache.read(0, 8, 2, true, 2)).toBe(MISS);
  expect(cache.read(0, 8, 1, true, 4, 1)).toBe(MISS);
  expect(cache.read(0, 8, 1, true, 6)).toBe(2);
});

test('bookings overlap no deeper than the cache', () => {
  const entries = new EntryBookings(machineOf('sm_50'), 8);
  const booked = [entries.book(0, 8, 0, 3), entries.book(0, 9, 1, 4), entries.book(0, 10, 2, 5)];
  expect(booked).toEqual([true, true, false]);
  expect([entries.book(1, 10, 2, 5), entries.book(0, 10, 3, 5)]).toEqual([true, true]);
});

test('a search sees the hits that the cache gives', () => {
  const registers = fc.array(fc.nat(4), { minLength: 1, maxLength: 30, size: 'max' });
  const policy = fc.constantFrom('lru', 'fifo');
  const agrees = fc.property(fc.nat(3), policy, registers, (reuseDepth, reusePolicy, reads) => {
    const machine = { ...machineOf('sm_50'), reuseDepth, reusePolicy };
    let held = [];
    const hits = reads.filter((register) => {
      const isHit = held.includes(register);
      held = afterRead(machine, held, register);
      return isHit;
    });
    expect(hitsOf(machine, 'counted', reads.map((each) => `${each}*`).join(' '))).toEqual(hits);
  });
  fc.assert(agrees, { seed: 1 });
});
