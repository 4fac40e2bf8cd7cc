/**
 * Compares the tables with nvdisasm on whole libraries, or on random instances of every form.
 * The nvdisasm of a library's own release is the first judge.
 *
 *   npx tsx tools/measure/encodings/measure.ts cublas,cublaslt [sm_NN]…
 *   npx tsx tools/measure/encodings/measure.ts cublas13,cublaslt13 [sm_NN]…
 *   npx tsx tools/measure/encodings/measure.ts random [sm_NN]…
 */
import { allArchs, type Arch } from '../../../src/target/arch.js';
import { seededRandom } from '../../../src/support/random.js';
import { randomInstances, withLongImmediates } from '../../derive/encodings/instances.js';
import { allCubins, isFromCuda13, isLibrary } from '../../reference/libraries.js';
import { agreementOnCubins, agreementOnInstances, judgesOf, type Agreement } from './agreement.js';

const INSTANCES_PER_FORM = 50;
/** Not the seed that the derivation uses. */
const SEED = 2;
const MOST_SHOWN = 30;
/** Each stands for its `a` and `f` variants too. */
const PLAIN_CHIPS = allArchs().filter((arch) => /\d$/.test(arch));

function chipNamed(name: string): Arch {
  const arch = PLAIN_CHIPS.find((each) => each === name);
  if (!arch) throw new Error(`no chip is called ${name}; there are ${PLAIN_CHIPS.join(', ')}`);
  return arch;
}

function measure(subject: string, arch: Arch): Agreement {
  if (subject === 'random') {
    const random = seededRandom(SEED);
    return agreementOnInstances(arch, (form) => {
      return withLongImmediates(form, random, randomInstances(form, random, INSTANCES_PER_FORM));
    });
  }
  const names = subject.split(',');
  const paths = names.flatMap((name) => {
    if (!isLibrary(name)) throw new Error(`no library is called ${name}`);
    return allCubins(name, arch);
  });
  const judges = judgesOf(arch);
  return agreementOnCubins(arch, paths, names.every(isFromCuda13) ? judges.toReversed() : judges);
}

const [subject = 'cublas', ...chips] = process.argv.slice(2);
for (const arch of chips.length > 0 ? chips.map(chipNamed) : PLAIN_CHIPS) {
  const { instructions, agreeing, flipped, appealed, faults } = measure(subject, arch);
  if (instructions === 0) continue;
  const share = ((100 * agreeing) / instructions).toFixed(5);
  console.log(
    `${arch}: ${agreeing} of ${instructions} agree (${share}%), ${flipped} with .flip, ${appealed} only with another nvdisasm`,
  );
  const byOpcode = new Map(
    faults.map((fault) => [/[A-Z]\w{2,}/.exec(fault.replace(/^@\S+/, ''))?.[0], fault]),
  );
  for (const fault of [...byOpcode.values()].slice(0, MOST_SHOWN)) console.log(`  ${fault}`);
}
