/** Compares the registers of the names that `<REGISTER_MAPPING>` fixes, base names included. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { readCubin } from '../../../src/object/cubin/read.js';
import { FIRST_VIRTUAL } from '../../../src/target/operation.js';
import { readSource } from '../../../src/syntax/read.js';
import { readText } from '../../../src/host/files.js';
import type { Build } from './builds.js';
import type { Maxas } from './checkout.js';

/** Takes a file, its folder, and the names and values to define. Prints `name number` lines. */
const PRINT_FIXED_NAMES = String.raw`
  use MaxAs::MaxAs;
  my ($file, $folder, %defines) = @ARGV;
  *{"MaxAs::MaxAs::CODE::$_"} = \$defines{$_} for keys %defines;
  open my $handle, '<', $file or die "$file: $!";
  my %registers;
  MaxAs::MaxAs::Preprocess(join('', <$handle>), [undef, $folder], 0, \%registers);
  $registers{$_} =~ /^R(\d+)$/ and print "fixed $_ $1\n" for sort keys %registers;
`;

function fixedByMaxas({ library }: Maxas, { file, defines }: Build): [string, number][] {
  const args = [file, `${dirname(file)}/`, ...Object.entries(defines).flat()];
  const printed = execFileSync('perl', ['-I', library, '-e', PRINT_FIXED_NAMES, ...args], {
    encoding: 'utf8',
  });
  return [...printed.matchAll(/^fixed (\w+) (\d+)$/gm)].map(([, name, index]) => {
    return [name, Number(index)];
  });
}

/** Each name is read by a line of its own, added after the source's last. */
export async function fixedNameFaults(
  maxas: Maxas,
  build: Build,
  template: string,
  kernel: string,
): Promise<string[]> {
  const fixed = fixedByMaxas(maxas, build);
  const lines = fixed.map(([name]) => `--:-:-:-:1 MOV ${name}, RZ;`);
  const base = readCubin(readFileSync(template));
  const options = { ...build, kernel, base, allowPerl: true, asMaxas: true };
  const { kernels } = await readSource([readText(build.file), ...lines].join('\n'), options);
  const { instructions } = kernels[0];
  return fixed.flatMap(([name, expected], place) => {
    const [operand] = instructions[instructions.length - fixed.length + place].operation.operands;
    const index = operand.kind === 'register' ? operand.index : FIRST_VIRTUAL;
    if (index === expected) return [];
    const ours = index < FIRST_VIRTUAL ? `R${index}` : 'no fixed register';
    return [`maxas gives \`${name}\` R${expected}, warpas ${ours}`];
  });
}
