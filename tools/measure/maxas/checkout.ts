import { existsSync } from 'node:fs';
import { join } from 'node:path';

export interface Maxas {
  readonly script: string;
  /** The folder that holds `MaxAs/`. */
  readonly library: string;
}

/** maxas's own repository has `bin` and `lib`. The copy in blocksparse has both in one folder. */
export function maxasIn(folder: string): Maxas {
  const layouts = [
    { script: join(folder, 'bin', 'maxas.pl'), library: join(folder, 'lib') },
    { script: join(folder, 'maxas.pl'), library: folder },
  ];
  const found = layouts.find(({ script }) => existsSync(script));
  if (found === undefined) throw new Error(`there is no maxas.pl in ${folder} or its bin`);
  return found;
}
