/** The NVIDIA code that floors are read from, and the cache of what was read. */
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSource } from '../../../src/object/byte-source.js';
import { programsFor } from '../../fixtures/programs/catalogue.js';
import type { Library } from '../../reference/libraries.js';
import { cachedFolder } from '../../reference/packages.js';
import { compileCuda } from '../../reference/tools.js';
import { cubinsFor, functionsOf, sampleOf, someFiles, spread, type Code } from './code.js';
import { chipNumber } from './layouts.js';
import { findExcerpts, type Wanted } from './search.js';
import { surveyOf, type Survey } from './survey.js';

/** A library, or our CUDA C programs as NVIDIA's compiler builds them. */
export type Origin = Library | 'programs';

/** The scheduler's rules are not mined from these libraries. */
const TRIED: readonly Origin[] = ['curand', 'nvjpeg', 'nvjpeg13', 'programs'];
const OTHERS: readonly Library[] = [
  'cublas',
  'cublaslt',
  'cublaslt13',
  'cublas13',
  'cusolver',
  'cusolver13',
  'cusparse',
  'cusparse13',
  'nppif',
  'nppig13',
];

/** Searched for a suspect pair, but not sampled. */
const FURTHER: readonly Library[] = ['cufft', 'nppif13', 'nppig', 'nppist13'];

const TRIED_INSTRUCTIONS = 12_000;
/** For all the other libraries together. */
const OTHER_INSTRUCTIONS = 110_000;
const SEARCHED_BYTES_PER_LIBRARY = 64 << 20;

const READER = [
  'code',
  'dependences',
  'flow',
  'layouts',
  'listing',
  'observe',
  'operands',
  'reference',
  'search',
  'survey',
  'units',
];

function cached(inputs: readonly (string | Buffer)[], make: () => Survey): Survey {
  const hash = createHash('sha256');
  for (const name of READER) hash.update(readFileSync(new URL(`${name}.ts`, import.meta.url)));
  for (const input of inputs) hash.update(input);
  const folder = cachedFolder(join('floors', hash.digest('hex').slice(0, 24)), (partial) => {
    writeFileSync(join(partial, 'survey.json'), JSON.stringify(make()));
  });
  return JSON.parse(readFileSync(join(folder, 'survey.json'), 'utf8')) as Survey;
}

/** CUDA 13 has no code for older chips than Turing, so it need not be fetched for them. */
function hasCode(library: Library, chip: string): boolean {
  return (chipNumber(chip) >= 75 || !library.endsWith('13')) && cubinsFor(library, chip).length > 0;
}

/** The functions whose control codes are computed again. */
function originalsOf(origins: readonly Origin[], chip: string): Code[] {
  return origins.flatMap((origin) => {
    if (origin !== 'programs')
      return hasCode(origin, chip) ? sampleOf(origin, chip, TRIED_INSTRUCTIONS) : [];
    const sources = new Set(programsFor(chip).map(({ source }) => source));
    return [...sources].flatMap((source) => functionsOf(fileSource(compileCuda(source, chip))));
  });
}

export interface Reference {
  readonly chip: string;
  readonly originals: readonly Code[];
  /** The sum of ptxas's stalls in the originals. */
  readonly stalls: number;
  /** Of the originals, and an even sample of the other libraries. */
  readonly survey: Survey;
  /** Surveys the places in much more code that may hold what is wanted. */
  search(wanted: readonly Wanted[]): Survey;
}

export function referenceFor(chip: string, origins: readonly Origin[] = TRIED): Reference {
  const originals = originalsOf(origins, chip);
  const others = OTHERS.filter((library) => !origins.includes(library) && hasCode(library, chip));
  const libraries = [
    ...origins.filter((each) => each !== 'programs').filter((each) => hasCode(each, chip)),
    ...others,
  ];
  const files = libraries.map((library) => cubinsFor(library, chip));
  const inputs = [chip, files.join(), ...originals.map(({ bytes }) => bytes)];
  const survey = cached(inputs, () => {
    const sample = others.flatMap((library) =>
      sampleOf(library, chip, OTHER_INSTRUCTIONS / others.length),
    );
    return surveyOf(chip, [...originals, ...sample]);
  });
  function search(wanted: readonly Wanted[]): Survey {
    return cached([...inputs, JSON.stringify(wanted)], () => {
      const further = FURTHER.filter((each) => hasCode(each, chip)).map((each) =>
        cubinsFor(each, chip),
      );
      const paths = spread(
        [...files, ...further].flatMap((each) => someFiles(each, SEARCHED_BYTES_PER_LIBRARY)),
      );
      return surveyOf(chip, findExcerpts(chip, paths, wanted));
    });
  }
  const stalls = survey.stalls.slice(0, originals.length).reduce((sum, each) => sum + each, 0);
  return { chip, originals, stalls, survey, search };
}
