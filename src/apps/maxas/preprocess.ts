import { resolve } from 'node:path';
import type { Instruction, Kernel, NamedRegister } from '../../ir/kernel.js';
import { formatOperation, registerText } from '../../encoding/format.js';
import { FIRST_VIRTUAL } from '../../target/operation.js';
import { expandedTextAt } from '../../syntax/line.js';
import { InputError } from '../../support/errors.js';
import { readText } from '../../host/files.js';
import { groupBy } from '../../support/group.js';
import { compile } from '../../api/assemble.js';
import type { MaxasArguments } from './arguments.js';
import { codeLines } from './code-text.js';
import { deliver, type MaxasOutcome } from './outcome.js';

const HEADER = /^(?:[ \t]*#.*\n)*/;

/** Every name with the register that it got. A vector's names share a line, as maxas needs. */
function mappingLines(registers: readonly NamedRegister[]): string[] {
  const runs: NamedRegister[][] = [];
  for (const named of registers) {
    const run = runs.at(-1);
    if (run && run[run.length - 1].index + 1 === named.index) run.push(named);
    else runs.push([named]);
  }
  const lines = runs.map((run) => {
    const last = run.length > 1 ? `-${run[run.length - 1].index}` : '';
    return `    ${run[0].index}${last} : ${run.map(({ name }) => name).join(', ')}`;
  });
  return lines.length > 0 ? ['<REGISTER_MAPPING>', ...lines, '</REGISTER_MAPPING>', ''] : [];
}

function printScheduled(kernel: Kernel, showOrigins: boolean): string[] {
  const general = kernel.registers.filter(
    ({ file, index }) => file === 'R' && index < FIRST_VIRTUAL,
  );
  const namesOf = groupBy(general, registerText);

  /** Of the names for one register, takes that which the instruction was written with. */
  function textOf({ operation, location }: Instruction): string {
    const words = new Set(location && expandedTextAt(location).match(/\w+/g));
    const text = formatOperation(operation, 'source', (register) => {
      const names = namesOf.get(registerText(register)) ?? [];
      return names.find(({ name }) => words.has(name) || words.has(name.replace(/\d+$/, '')))?.name;
    });
    return showOrigins && location ? `/* ${location.line} */ ${text}` : text;
  }

  return [...mappingLines(general), ...codeLines(kernel, textOf)];
}

/** `-p`. With `-d`, each instruction shows the line that it came from. */
export async function preprocess({ files, defines, flags }: MaxasArguments): Promise<MaxasOutcome> {
  const [file, output] = files;
  if (output !== undefined && resolve(file) === resolve(output)) {
    throw new InputError(`the output would replace the source, ${file}`);
  }
  const text = readText(file);
  const options = { file, defines, allowPerl: true, asMaxas: true, bare: true, reuse: false };
  const { kernels, warnings } = await compile(text, options);
  const header = (HEADER.exec(text)?.[0] ?? '').split('\n');
  const code = kernels.flatMap((kernel) => printScheduled(kernel, flags.has('d')));
  return deliver([...header, ...code], output, warnings);
}
