/**
 * Compares the tables with nvdisasm on whole libraries, or on random instances of every form.
 *
 *   npx tsx tools/measure/encodings/measure.ts cublas,cublaslt [sm_NN]…
 *   npx tsx tools/measure/encodings/measure.ts random [sm_NN]…
 */
import { allArchs, parseArch, type Arch } from '../../../src/target/arch.js';
import { seededRandom } from '../../../src/support/random.js';
import { randomInstances } from '../../derive/encodings/instances.js';
import { isLibrary, libraryCubins } from '../../reference/libraries.js';
import { agreementOnCubins, agreementOnInstances, type Agreement } from './agreement.js';

const INSTANCES_PER_FORM = 50;
/** Not the seed that the derivation uses. */
const SEED = 2;
const MOST_SHOWN = 12;

function measure(subject: string, arch: Arch): Agreement {
  if (subject === 'random') {
    const random = seededRandom(SEED);
    return agreementOnInstances(arch, (form) => randomInstances(form, random, INSTANCES_PER_FORM));
  }
  const paths = subject.split(',').flatMap((name) => {
    if (!isLibrary(name)) throw new Error(`no library is called ${name}`);
    return libraryCubins(name, arch);
  });
  return agreementOnCubins(arch, paths);
}

const [subject = 'cublas', ...chips] = process.argv.slice(2);
for (const arch of chips.length > 0 ? chips.map(parseArch) : allArchs()) {
  const { instructions, agreeing, flipped, withheld, faults } = measure(subject, arch);
  if (instructions === 0) continue;
  const share = ((100 * agreeing) / instructions).toFixed(5);
  console.log(
    `${arch}: ${agreeing} of ${instructions} agree (${share}%), ${flipped} with .flip, ${withheld} not printed by nvdisasm 11.8`,
  );
  const byOpcode = new Map(
    faults.map((fault) => [/[A-Z]\w{2,}/.exec(fault.replace(/^@\S+/, ''))?.[0], fault]),
  );
  for (const fault of [...byOpcode.values()].slice(0, MOST_SHOWN)) console.log(`  ${fault}`);
}
