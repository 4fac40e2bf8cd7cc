import { packageText } from '../support/package-files.js';

/** One of the JSON files in `isa-tables`. They ship with warpas, so their shape is trusted. */
export function readDataFile<Shape>(
  folder: 'machines' | 'devices' | 'latencies',
  name: string,
): Shape {
  return JSON.parse(packageText(`isa-tables/${folder}/${name}.json`));
}
