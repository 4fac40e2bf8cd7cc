/** Keeps the result of each stage on disk, so that a derivation can go on from where it stopped. */
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { writeFileAtomically } from '../../../src/host/files.js';
import { cachePath } from '../../reference/packages.js';

export type Stages = <Result>(name: string, compute: () => Promise<Result>) => Promise<Result>;

/** With `resumes`, a stage that has a stored result is not run again. */
export function keptStages(resumes: boolean): Stages {
  mkdirSync(cachePath('derive', 'stages'), { recursive: true });
  return async <Result>(name: string, compute: () => Promise<Result>): Promise<Result> => {
    const path = cachePath('derive', 'stages', name);
    if (resumes && existsSync(path)) return deserialize(readFileSync(path)) as Result;
    const result = await compute();
    writeFileAtomically(path, serialize(result));
    return result;
  };
}
