import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findPackageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json'))) {
    if (folder === dirname(folder)) throw new Error('cannot find the warpas package folder');
    folder = dirname(folder);
  }
  return folder;
}

const packageRoot = findPackageRoot();

/** The path of a file that ships with warpas, whether this runs from source or from the bundle. */
export function packageFile(...parts: string[]): string {
  return join(packageRoot, ...parts);
}

/** The text of a file that ships with warpas, such as `isa-tables/timing.json`. */
export function packageText(path: string): string {
  return readFileSync(packageFile(path), 'utf8');
}
