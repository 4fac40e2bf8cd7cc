import type { AddCommand } from '../command.js';
import { addInputOptions, loadOptionsOf, type InputFlags } from '../input-options.js';
import { addMachineOptions, changesFrom, type MachineOptions } from '../machine-options.js';
import type { Terminal } from '../terminal.js';

const SHOWN_FINDINGS = 20;

interface CheckFlags extends InputFlags, MachineOptions {
  readonly all?: boolean;
  readonly json?: boolean;
}

async function check(file: string, flags: CheckFlags, terminal: Terminal): Promise<void> {
  const { checkFile } = await import('../../api/check-file.js');
  const { countErrors, findingsAsJson, formatFindings } = await import('../../report/findings.js');
  const { withProgress } = await import('../progress.js');
  const { overrides: machine, requireFit } = await changesFrom(flags);
  const report = await withProgress(terminal, (progress) => {
    const onProgress = progress('checking');
    return checkFile(file, { ...loadOptionsOf(flags), machine, onProgress, onOpen: requireFit });
  });
  terminal.diagnose(report.warnings);
  const limit = flags.all ? Infinity : SHOWN_FINDINGS;
  if (flags.json) terminal.printJson(findingsAsJson(report));
  else terminal.printLines(formatFindings(report, limit, terminal.out.paint));
  if (countErrors(report) > 0) terminal.exitStatus = 1;
}

export const checkCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('check')
    .description('find hazards: short stalls, missing waits, stale reuse entries and more')
    .argument('<file>', 'source, a cubin, a library, an executable or a listing');
  addMachineOptions(addInputOptions(command))
    .option('--all', `show every finding, not only the first ${SHOWN_FINDINGS}`)
    .option('--json', 'print the findings as JSON')
    .examples(
      'warpas check sgemm.sass',
      "warpas check libcublas.so --arch sm_86 -k '*gemv*' --json",
    )
    .action((file: string, flags: CheckFlags) => check(file, flags, terminal));
};
