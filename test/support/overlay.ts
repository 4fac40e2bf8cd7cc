import { vi } from 'vitest';
import { utf8Bytes, utf8Text } from '../../src/support/bytes.js';
import { host } from '../../src/support/host.js';

/**
 * Adds or changes files of the package, such as `isa-tables/timing.json`. Tables are read once, so
 * call it in an isolated test, before the modules that read them are imported.
 */
export function overlayPackageFiles(files: Record<string, string | ((old: string) => string)>) {
  const read = host.readPackageFile;
  vi.spyOn(host, 'readPackageFile').mockImplementation((path) => {
    if (!Object.hasOwn(files, path)) return read(path);
    const file = files[path];
    return utf8Bytes(typeof file === 'string' ? file : file(utf8Text(read(path))));
  });
}
