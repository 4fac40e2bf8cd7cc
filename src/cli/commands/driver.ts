import type { Comparison, TestSuite } from '../../driver/compare.js';
import { parseArch } from '../../isa/arch.js';
import { InputError } from '../../support/errors.js';
import { plural, printable } from '../../support/text.js';
import { examples, type CommandGroup } from '../command.js';
import { timeoutOption } from '../launch-options.js';
import type { Terminal } from '../terminal.js';

/** Every kernel that we ship belongs to one of these. */
const SUITES: readonly (() => Promise<TestSuite>)[] = [
  async () => (await import('../../driver/starter-suite.js')).starterSuite,
  async () => (await import('../../driver/sgemm-suite.js')).sgemmSuite,
  async () => (await import('../../gemm/suite.js')).gemmSuite,
];

interface TestFlags {
  readonly arch?: string;
  readonly only?: string;
  readonly timeout?: number;
  readonly json?: boolean;
}

async function listGpus({ json }: { json?: boolean }, terminal: Terminal): Promise<void> {
  const { listCards } = await import('../../driver/device.js');
  const { formatTable } = await import('../../report/table.js');
  const { cudaVersion, cards } = await listCards();
  if (json) {
    terminal.printJson({ cudaVersion, gpus: cards });
    return;
  }
  const headings = ['index', 'name', 'chip', 'SMs', 'MHz', 'MiB'];
  const rows = cards.map(
    ({ index, name, chip, multiprocessors, clockMHz, memoryBytes, simulated }) => {
      return [
        index,
        simulated ? `${name} (simulated)` : name,
        chip,
        multiprocessors,
        clockMHz,
        Math.floor(memoryBytes / 2 ** 20),
      ];
    },
  );
  terminal.print(`driver for CUDA ${cudaVersion}`);
  for (const line of formatTable({ headings, rows }, terminal.out.paint)) terminal.print(line);
}

function printComparison(result: Comparison, terminal: Terminal): void {
  const { green, red } = terminal.out.paint;
  if (result.agrees) terminal.print(`${green('same')}    ${result.name}`);
  else terminal.print(`${red('FAILED')}  ${result.name}: ${printable(result.reason)}`);
}

async function testGpu(flags: TestFlags, terminal: Terminal): Promise<void> {
  const { compareDevices } = await import('../../driver/compare.js');
  const { openCudaDevice } = await import('../../driver/device.js');
  const device = await openCudaDevice({
    chip: flags.arch && parseArch(flags.arch),
    timeout: flags.timeout,
  });
  try {
    const { simulatorDevice } = await import('../../sim/device.js');
    const arch = parseArch(flags.arch ?? device.card.chip);
    const suites = await Promise.all(SUITES.map((load) => load()));
    const { only = '' } = flags;
    const cases = suites.flatMap((suite) => suite(arch)).filter(({ name }) => name.includes(only));
    if (cases.length === 0) {
      throw new InputError(
        `there is no test for ${arch}${only && ` with \`${only}\` in its name`}`,
      );
    }
    const results: Comparison[] = [];
    for (const testCase of cases) {
      const result = await compareDevices(device, simulatorDevice(), testCase);
      results.push(result);
      if (!flags.json) printComparison(result, terminal);
    }
    const agreeing = results.filter(({ agrees }) => agrees).length;
    const score = `${agreeing} of ${plural(results.length, 'launch', 'launches')}`;
    if (flags.json) terminal.printJson({ gpu: device.card, arch, results });
    else terminal.print(`${printable(device.name)} agrees with the simulator on ${score}`);
    if (agreeing < results.length) terminal.exitStatus = 1;
  } finally {
    await device.close();
  }
}

export const driverCommands: CommandGroup = (program, terminal) => {
  const gpu = program
    .command('gpu')
    .description("look at this machine's GPUs, and test our kernels on one")
    .addHelpText('after', examples('warpas gpu list', 'warpas gpu test'));

  gpu
    .command('list')
    .description('show the GPUs that the CUDA driver finds')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('warpas gpu list --json'))
    .action((flags: { json?: boolean }) => listGpus(flags, terminal));

  gpu
    .command('test')
    .description('run our kernels on a GPU, and compare the results with the simulator')
    .option('--arch <sm_NN>', "the chip to assemble for (default: the first GPU's)")
    .option('--only <text>', 'run the launches that have this in their name')
    .addOption(timeoutOption())
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('warpas gpu test', 'warpas gpu test --only sgemm128'))
    .action((flags: TestFlags) => testGpu(flags, terminal));
};
