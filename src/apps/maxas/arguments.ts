/** maxas.pl's command line. It tells a flag by its first letter, after one dash or two. */
import { InputError } from '../../support/errors.js';

export const MAXAS_USAGE = [
  'Modes:',
  '  -l CUBIN                                list kernels and symbols',
  '  -t [-r] [-a] CUBIN|LISTING              test that each instruction assembles to its bits',
  '  -e [-k NAME] CUBIN [ASM]                extract a kernel as source',
  '  -s LISTING [ASM]                        the same, from `cuobjdump -sass` text',
  '  -p [-Dname value]… [-d] ASM [NEW_ASM]   run Perl and the scheduler, and print the result',
  '  -i [-w] [-k NAME] [-n] [-Dname value]… ASM CUBIN [NEW_CUBIN]',
  '                                          assemble into a cubin; -w no warnings, -n no reuse pass',
  '  -v                                      print the version',
];

/** Each mode's flags, and how many files it takes. */
const MODES = {
  l: { flags: '', fewest: 1, most: 1 },
  t: { flags: 'ra', fewest: 1, most: 1 },
  e: { flags: 'k', fewest: 1, most: 2 },
  s: { flags: '', fewest: 1, most: 2 },
  p: { flags: 'dD', fewest: 1, most: 2 },
  i: { flags: 'wknD', fewest: 2, most: 3 },
  v: { flags: '', fewest: 0, most: 0 },
};

export interface MaxasArguments {
  readonly mode: keyof typeof MODES;
  /** The letters of the flags that take no value. */
  readonly flags: ReadonlySet<string>;
  readonly kernel?: string;
  readonly defines: Readonly<Record<string, string>>;
  readonly files: readonly string[];
}

const FLAG = /^--?([a-z])/i;
const DEFINE = /^--?D(\w+)(?:=(.*))?$/s;

function misuse(message: string): InputError {
  return new InputError({ message, notes: ['`warpas maxas --help` lists the modes'] });
}

function letterOf(argument: string | undefined): string | undefined {
  return FLAG.exec(argument ?? '')?.[1].toLowerCase();
}

export function parseMaxasArguments(args: readonly string[]): MaxasArguments {
  const [first, ...rest] = args;
  const letter = letterOf(first);
  if (letter === undefined || !Object.hasOwn(MODES, letter)) {
    throw misuse(first === undefined ? 'give a mode, such as -i' : `${first} is not a mode`);
  }
  const mode = letter as keyof typeof MODES;
  const { flags: allowed, fewest, most } = MODES[mode];
  const flags = new Set<string>();
  const defines = new Map<string, string>();
  const files: string[] = [];
  let kernel: string | undefined;

  function takeValue(flag: string): string {
    const value = rest.shift();
    if (value === undefined) throw misuse(`${flag} needs a value`);
    return value;
  }

  for (let argument; (argument = rest.shift()) !== undefined;) {
    const define = DEFINE.exec(argument);
    const flag = define ? 'D' : letterOf(argument);
    if (flag === undefined) files.push(argument);
    else if (!allowed.includes(flag)) throw misuse(`-${mode} does not take ${argument}`);
    else if (define) defines.set(define[1], define[2] ?? takeValue(argument));
    else if (flag === 'k') kernel = takeValue(argument);
    else flags.add(flag);
  }
  if (files.length < fewest || files.length > most) {
    const expected = fewest === most ? `${most}` : `${fewest} or ${most}`;
    throw misuse(`-${mode} takes ${expected} file names, not ${files.length}`);
  }
  return { mode, flags, kernel, defines: Object.fromEntries(defines), files };
}
