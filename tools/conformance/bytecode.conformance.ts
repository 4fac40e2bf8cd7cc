// The built command with the bytecode that the build saved, and without it.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { loadBundle } from '../../src/cli/bundle.js';
import { starterKernel } from '../../src/syntax/starter.js';
import { packageFile } from '../../src/support/package-files.js';
import { assemble } from '../../src/api/assemble.js';

const root = fs.mkdtempSync(join(tmpdir(), 'warpas build '));
const dist = join(root, 'dist');
const SOURCE = `% const chip = arch;\n${await starterKernel('sm_50')}`;

beforeAll(() => {
  for (const name of ['package.json', 'isa-tables', 'kernels-sass', 'node_modules']) {
    fs.symlinkSync(packageFile(name), join(root, name));
  }
  execFileSync(process.execPath, [packageFile('tools', 'build.js'), root]);
  fs.writeFileSync(join(root, 'saxpy.sass'), SOURCE);
});
afterAll(() => fs.rmSync(root, { recursive: true }));

async function expectRightCubin(...nodeFlags) {
  const args = [...nodeFlags, join(dist, 'bin.cjs'), 'asm', 'saxpy.sass', '-o', 'saxpy.cubin'];
  fs.rmSync(join(root, 'saxpy.cubin'), { force: true });
  execFileSync(process.execPath, args, { cwd: root });
  const { bytes } = await assemble(SOURCE);
  expect(fs.readFileSync(join(root, 'saxpy.cubin')).equals(bytes)).toBe(true);
}

it('starts from the saved bytecode', async () => {
  const program = `require(${JSON.stringify(join(dist, 'bundle.cjs'))})
    .loadBundle(${JSON.stringify(dist)}, require).usesBytecode`;
  expect(execFileSync(process.execPath, ['--print', program], { encoding: 'utf8' })).toBe('true\n');
  await expectRightCubin();
});

it('gives the same bytes when V8 refuses the bytecode, or it is cut short or missing', async () => {
  await expectRightCubin('--max-old-space-size=999');
  const saved = join(
    dist,
    fs.readdirSync(dist).find((name) => name.endsWith('.v8'))!,
  );
  fs.truncateSync(saved, 100_000);
  await expectRightCubin();
  fs.rmSync(saved);
  expect(loadBundle(dist, createRequire(saved)).usesBytecode).toBe(false);
  await expectRightCubin();
});
