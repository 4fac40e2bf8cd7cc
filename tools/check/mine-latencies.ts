/**
 * Sets the machine description beside what NVIDIA's compiler does.
 *
 * ptxas never schedules a consumer too early, and in a large body of code it often schedules one
 * as early as it can. So the shortest distance seen is safe, and if it is seen often it is the
 * latency. Rows where the description differs from a well-attested figure are marked.
 *
 *   npx tsx tools/check/mine-latencies.ts --arch sm_86 --sample 200 cublas cublaslt programs
 */
import { parseArgs } from 'node:util';
import { forEachLive, layOut, type Code } from '../../src/check/code.js';
import { findEncounters, neededDistance, type Encounter } from '../../src/check/stalls.js';
import { sharedRegister } from '../../src/check/uses.js';
import { parseArch } from '../../src/isa/arch.js';
import { addressOf } from '../../src/isa/layout.js';
import {
  longestDistance,
  longestHold,
  readerNames,
  writerNames,
} from '../../src/machine/distances.js';
import { machineOf } from '../../src/machine/machine.js';
import { hex } from '../../src/support/text.js';
import { kernelsIn } from './corpus.js';

/** A shortest distance seen this often is no accident. */
const WELL_ATTESTED = 20;

interface Row {
  readonly described: number;
  shortest: number;
  times: number;
  example: string;
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    arch: { type: 'string', default: 'sm_50' },
    sample: { type: 'string', default: 'Infinity' },
    // How many cycles beyond the described distances to look.
    margin: { type: 'string', default: '5' },
    'by-opcode': { type: 'boolean', default: false },
    all: { type: 'boolean', default: false },
  },
});

function pairName({ facts }: Code, encounter: Encounter): string {
  const { order, earlier, earlierUse, later, laterUse } = encounter;
  const register = sharedRegister(earlierUse, laterUse);
  const sides = [
    { own: facts[earlier], access: earlierUse.access, reads: order === 'write-after-read' },
    { own: facts[later], access: laterUse.access, reads: order === 'read-after-write' },
  ];
  const names = sides.map(({ own, access, reads }) => {
    const [exact] = reads
      ? readerNames(own.class, own.operation, access, register)
      : writerNames(own.class, access, register);
    const name = exact.endsWith('.guard')
      ? 'guard'
      : /wide|tensor|mma/i.test(exact)
        ? exact
        : own.class.name;
    return values['by-opcode'] ? `${name}:${own.operation.opcode}` : name;
  });
  return `${order} ${earlierUse.access.file} ${names.join(' -> ')}`;
}

function mine(code: Code, file: string, rows: Map<string, Row>): void {
  function notify(encounter: Encounter): void {
    const described = neededDistance(code, encounter);
    const key = `${pairName(code, encounter)}: described ${described}`;
    const row = rows.get(key) ?? { described, shortest: Infinity, times: 0, example: '' };
    rows.set(key, row);
    if (encounter.elapsed === row.shortest) row.times++;
    if (encounter.elapsed >= row.shortest) return;
    const { name, arch } = code.kernel;
    const example = `${file} ${name} ${hex(addressOf(arch, encounter.later))}`;
    Object.assign(row, { shortest: encounter.elapsed, times: 1, example });
  }
  forEachLive(code, (origin) => {
    const { class: own, operation, reads, writes } = code.facts[origin];
    const longest = longestDistance(code.machine, operation);
    if (own.completion !== 'fixed' && longest === 1) return;
    const watch = { code, origin, notify };
    for (const use of writes) {
      const horizon =
        longestDistance(code.machine, operation, use.access.file) + Number(values.margin);
      findEncounters({ ...watch, use, isWrite: true, horizon });
    }
    for (const use of reads) {
      const horizon = longestHold(code.machine, operation, use.access.file) + Number(values.margin);
      findEncounters({ ...watch, use, isWrite: false, horizon });
    }
  });
}

function verdict({ described, shortest, times, example }: Row): string | undefined {
  if (shortest < described) return `TOO STRICT, see ${example}`;
  if (shortest > Math.max(1, described) && times >= WELL_ATTESTED) return 'perhaps too lax';
  return undefined;
}

const arch = parseArch(values.arch);
const rows = new Map<string, Row>();
for (const source of positionals) {
  for (const { file, kernel } of kernelsIn(source, arch, Number(values.sample))) {
    mine(layOut(kernel, machineOf(arch)), file, rows);
  }
}
for (const [key, row] of [...rows].sort(([a], [b]) => a.localeCompare(b))) {
  const remark = verdict(row);
  if (remark || values.all)
    console.log(`${key}, shortest ${row.shortest} x${row.times}`, remark ?? '');
}
