import { utf8Text } from './bytes.js';
import { host } from './host.js';

/** The path of a file that ships with warpas. */
export function packageFile(...parts: string[]): string {
  return host.path.join(host.packageRoot, ...parts);
}

/** The text of a file that ships with warpas, such as `isa-tables/timing.json`. */
export function packageText(path: string): string {
  return utf8Text(host.readPackageFile(path));
}
