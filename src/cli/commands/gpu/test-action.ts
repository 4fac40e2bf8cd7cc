import { join } from 'node:path';
import {
  compareDevices,
  type DeviceComparison,
  type TestCase,
} from '../../../apps/gpu-test/compare.js';
import { openCudaDevice, type CudaDevice } from '../../../host/cuda/device.js';
import { randomCase } from '../../../apps/gpu-test/random-suite.js';
import { sgemmSuite } from '../../../apps/gpu-test/sgemm-suite.js';
import { starterSuite } from '../../../apps/gpu-test/starter-suite.js';
import { gemmSuite } from '../../../apps/gemm/suite.js';
import { parseArch, type Arch } from '../../../target/arch.js';
import { carefulProfile, gapCases, type GapResult } from '../../../apps/lab/microbench/gaps.js';
import { formatProfile } from '../../../target/profile.js';
import { formatComparison, formatGap, formatGapSummary } from '../../../report/gpu-test.js';
import { simulatorDevice } from '../../../sim/device.js';
import { InputError } from '../../../support/errors.js';
import { checkOutputPath, makeFolder, writeFileAtomically } from '../../../host/files.js';
import { plural, printable } from '../../../support/text.js';
import type { Terminal } from '../../terminal.js';

export interface TestFlags {
  readonly arch?: string;
  readonly only?: string;
  readonly timeout?: number;
  readonly thorough?: boolean;
  readonly seed?: number;
  readonly kernels?: number;
  readonly output?: string;
  readonly json?: boolean;
}

/** Every kernel that we ship belongs to one of these. */
const SUITES = [starterSuite, sgemmSuite, gemmSuite];
const THOROUGH_FLAGS = ['seed', 'kernels', 'output'] as const;
const DEFAULTS = { seed: 1, kernels: 200, output: 'gpu-test' };

interface Findings {
  readonly results: DeviceComparison[];
  readonly gaps: GapResult[];
}

function launchesOf(arch: Arch, flags: TestFlags): TestCase[] {
  const { seed = DEFAULTS.seed, kernels = DEFAULTS.kernels } = flags;
  const length = flags.thorough ? kernels : 0;
  const random = Array.from({ length }, (_, index) => randomCase(arch, seed + index));
  return [...SUITES.flatMap((suite) => suite(arch)), ...random];
}

async function runTests(
  device: CudaDevice,
  arch: Arch,
  flags: TestFlags,
  terminal: Terminal,
): Promise<Findings> {
  const { only = '', json } = flags;
  const isChosen = ({ name }: { name: string }): boolean => name.includes(only);
  const launches = launchesOf(arch, flags).filter(isChosen);
  const pairs = flags.thorough ? (await gapCases(arch, device)).filter(isChosen) : [];
  if (launches.length + pairs.length === 0) {
    throw new InputError(`there is no test for ${arch}${only && ` with \`${only}\` in its name`}`);
  }
  const findings: Findings = { results: [], gaps: [] };
  for (const launch of launches) {
    const result = await compareDevices(device, simulatorDevice(), launch);
    findings.results.push(result);
    if (!json) terminal.print(formatComparison(result, terminal.out.paint));
  }
  for (const pair of pairs) {
    const gap = await pair.sweep();
    findings.gaps.push(gap);
    if (!json) terminal.print(formatGap(gap, terminal.out.paint));
  }
  return findings;
}

function filesIn(folder: string): { report: string; profile: string } {
  makeFolder(folder);
  const files = { report: join(folder, 'report.json'), profile: join(folder, 'profile.json') };
  for (const path of Object.values(files)) checkOutputPath(path);
  return files;
}

function withReplay(result: DeviceComparison, arch: Arch): DeviceComparison & { replay?: string } {
  if (result.agrees || result.seed === undefined) return result;
  const choice = `--only random --seed ${result.seed} --kernels 1 -o replay`;
  return { ...result, replay: `warpas gpu test --thorough --arch ${arch} ${choice}` };
}

async function testOn(device: CudaDevice, flags: TestFlags, terminal: Terminal): Promise<void> {
  const arch = parseArch(flags.arch ?? device.card.chip);
  const files = flags.thorough ? filesIn(flags.output ?? DEFAULTS.output) : undefined;
  const { gaps, ...found } = await runTests(device, arch, flags, terminal);
  const results = found.results.map((result) => withReplay(result, arch));
  const agreeing = results.filter(({ agrees }) => agrees).length;
  const passed = agreeing === results.length && gaps.every(({ verdict }) => verdict === 'enough');
  if (!passed) terminal.exitStatus = 1;

  const score = `${agreeing} of ${plural(results.length, 'launch', 'launches')}`;
  const lines = [`${printable(device.name)} agrees with the simulator on ${score}`];
  let report: object = { gpu: device.card, arch, results };
  if (files) {
    const profile = carefulProfile(arch, device, gaps);
    const simulated = profile.source !== 'hardware';
    report = { version: 1, simulated, passed, ...report, gaps, profile };
    writeFileAtomically(files.report, `${JSON.stringify(report, null, 2)}\n`);
    writeFileAtomically(files.profile, formatProfile(profile));
    lines.push(
      ...results.flatMap(({ name, replay }) => (replay ? [`to replay ${name}: ${replay}`] : [])),
      ...formatGapSummary(gaps, terminal.out.paint),
      `wrote ${files.report}, and ${files.profile} for --profile`,
    );
  }
  if (flags.json) terminal.printJson(report);
  else terminal.printLines(lines);
}

export async function testGpu(flags: TestFlags, terminal: Terminal): Promise<void> {
  const stray = THOROUGH_FLAGS.find((name) => flags[name] !== undefined);
  if (stray && !flags.thorough) throw new InputError(`--${stray} needs --thorough`);
  const chip = flags.arch && parseArch(flags.arch);
  const device = await openCudaDevice({ chip, timeout: flags.timeout });
  await testOn(device, flags, terminal).finally(() => device.close());
}
