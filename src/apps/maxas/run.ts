/** `warpas maxas`: maxas.pl's modes, with its arguments and the shape of its output. */
import { packageText } from '../../support/package-files.js';
import { parseMaxasArguments } from './arguments.js';
import { deliver, type MaxasOutcome } from './outcome.js';

/** The release of maxas that this stands in for. */
const MAXAS_VERSION = '1.06';

export async function runMaxas(commandLine: readonly string[]): Promise<MaxasOutcome> {
  const args = parseMaxasArguments(commandLine);
  switch (args.mode) {
    case 'l':
      return (await import('./list.js')).list(args);
    case 't':
      return (await import('./test.js')).test(args);
    case 'e':
      return (await import('./extract.js')).extractFromCubin(args);
    case 's':
      return (await import('./extract.js')).extractFromListing(args);
    case 'p':
      return (await import('./preprocess.js')).preprocess(args);
    case 'i':
      return (await import('./insert.js')).insert(args);
    case 'v': {
      const { version } = JSON.parse(packageText('package.json'));
      return deliver([`${MAXAS_VERSION} (warpas ${version})`]);
    }
  }
}
