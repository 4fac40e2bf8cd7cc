import { packageText } from '../support/package-files.js';

/** One of the JSON files in `isa-tables`. */
export function readDataFile<Shape>(...path: string[]): Shape {
  return JSON.parse(packageText(`isa-tables/${path.join('/')}.json`));
}
