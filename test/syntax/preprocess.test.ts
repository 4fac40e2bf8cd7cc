import { mkdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/syntax/limits.js';
import { readSource } from '../../src/syntax/read.js';
import { scratch } from '../support/cli.js';
import { diagnosticsOf, errorsOf, textsOf } from './support.js';

function lowerLimit(name, value) {
  const usual = LIMITS[name];
  LIMITS[name] = value;
  onTestFinished(() => void (LIMITS[name] = usual));
}

describe('includes', () => {
  test('are found beside the includer, then in -I folders', async () => {
    const { file } = scratch();
    mkdirSync(file('my lib'));
    file('my lib/outer.sass', 'MOV R0, 1;\n<INCLUDE file="inner.sass"/>');
    file('my lib/inner.sass', 'MOV R0, 2;');
    file('inner.sass', 'MOV R0, 3;');
    const options = { file: file('main.sass'), includeFolders: [file('my lib')] };
    const source = '<INCLUDE file="outer.sass"/>\n<INCLUDE file="inner.sass">';
    expect(await textsOf(source, options)).toEqual(['MOV R0, 0x1', 'MOV R0, 0x2', 'MOV R0, 0x3']);
  });

  test('keep their own places in errors', async () => {
    const { file } = scratch();
    const part = file('part.sass', '\n  BAD;');
    const diagnostics = await diagnosticsOf('<INCLUDE file="part.sass"/>\nWORSE;', {
      file: file('main.sass'),
    });
    expect(diagnostics.map(({ location }) => location)).toMatchObject([
      { file: part, line: 2, column: 3 },
      { file: file('main.sass'), line: 2, column: 1 },
    ]);
  });

  test('a cycle, a missing file, a folder and a bomb are refused', async () => {
    const { file } = scratch();
    const options = { file: file('a.sass', '<INCLUDE file="b.sass"/>') };
    file('b.sass', '<INCLUDE file="./a.sass"/>');
    for (let level = 0; level < 30; level++) {
      file(`${level}.sass`, `<INCLUDE file="${level + 1}.sass"/>\n`.repeat(2));
    }
    file('30.sass', '');
    lowerLimit('includes', 200);
    const errorFor = async (name) => (await errorsOf(`<INCLUDE file="${name}"/>`, options))[0];
    expect(await errorFor('b.sass')).toMatch(/includes itself/);
    expect(await errorFor('c.sass')).toMatch(/cannot find the included file c.sass/);
    expect(await errorFor('.')).toMatch(/cannot find/);
    expect(await errorFor('0.sass')).toMatch(/too many includes/);
  });
});

describe('JavaScript', () => {
  test('lines, blocks and interpolations share one scope', async () => {
    const source = `
      <SCRIPT>
        const offsets = [-1, 1].map((sign) => sign * 16);
        let next = 0;
      </SCRIPT>
      % function load(offset) {
          LDS R\${next++}, [R9 + \${hex(offset)}]; // \${notEvaluated}
      % }
      % for (const offset of offsets) load(offset);
      % emit(range(2, 6, 2).map((i) => \`MOV R\${i}, \${sm};\`));
      % emit\`FADD \${['R0', 'R1', 'R' + pad(next, 1)]};\`;`;
    expect(await textsOf(source)).toEqual([
      'LDS R0, [R9+-0x10]',
      'LDS R1, [R9+0x10]',
      'MOV R2, 0x32',
      'MOV R4, 0x32',
      'FADD R0, R1, R2',
    ]);
  });

  test('helpers come from an included .js file, and errors point into it', async () => {
    const { file } = scratch();
    const helpers = file(
      'helpers.js',
      'function half(n) {\n  assert(n % 2 === 0, "odd");\n  return n / 2;\n}',
    );
    const options = { file: file('main.sass') };
    const using = (n) => `<INCLUDE file="helpers.js"/>\nMOV R0, \${half(${n})};`;
    expect(await textsOf(using(8), options)).toEqual(['MOV R0, 0x4']);
    expect(await diagnosticsOf(using(7), options)).toMatchObject([
      {
        message: 'odd',
        location: { file: helpers, line: 2 },
        notes: [`called from ${options.file}:2`],
      },
    ]);
  });

  test('-D values are typed, have defaults, and are missed when nothing reads them', async () => {
    const source =
      "% const tile = option('tile', 8), wide = option('wide', false);\nMOV R0, ${tile + step + wide};";
    const defines = { tile: '0x10', step: '2', wide: '1', tyle: '4' };
    expect(await textsOf(source, { defines })).toEqual(['MOV R0, 0x13']);
    expect(await textsOf(source, { defines: { step: 1 } })).toEqual(['MOV R0, 0x9']);
    const { warnings } = await readSource(source, { arch: 'sm_50', defines });
    expect(warnings.map(({ message }) => message)).toEqual(['nothing in the source reads -D tyle']);
    expect(await errorsOf(source, { defines: { tile: 'big' } })).toEqual([
      expect.stringContaining('-D tile=big is not a number'),
    ]);
  });

  test('a mistake in generated code is reported once, where it is written', async () => {
    const source = [
      '% for (const i of range(8)) {',
      '  FADD R${i}, R${i + 100}, oops;',
      '% }',
      '<SCRIPT>',
      'const line = (i) => `FMUL R${i}, wrong, R1;`;',
      'emit(range(8).map(line));',
      '</SCRIPT>',
    ];
    const diagnostics = await diagnosticsOf(source.join('\n'));
    expect(diagnostics).toMatchObject([
      { location: { line: 2, column: 28 }, notes: ['the line expands to: FADD R0, R100, oops;'] },
      { location: { line: 5, column: 34 } },
    ]);
  });

  test('nothing of the host is in reach', async () => {
    const names = ['require', 'process', 'fetch', 'std', 'os', 'Date', 'setTimeout', 'WebAssembly'];
    const check = `% for (const name of ${JSON.stringify(names)}) assert(!(name in globalThis), name);`;
    expect(await textsOf(`${check}\n% assert(!Math.random);\nNOP;`)).toEqual(['NOP']);
  });

  test.each([
    ['NOP;\n% let x = ;', /^2:11 SyntaxError/],
    ['MOV R0, ${[][0]};', /^1:9 TypeError: cannot write undefined/],
    ['MOV R0, ${1;', /^1:9 `\$\{` has no closing brace/],
    ['<SCRIPT>\nlet x;', /^1:1 <SCRIPT> has no/],
    ['% function f() { f(); } f();', /stack overflow/],
    ['% Promise.resolve().then(emit);', /cannot use promises/],
    ['% range(1e12);', /at most a million/],
    ['% const all = []; for (;;) all.push(new ArrayBuffer(1e7));', /more than 128 MB/],
  ])('refuses %j', async (source, message) => {
    expect(await errorsOf(source)).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    '% for (;;) try { for (;;); } catch {}',
    '% Array.prototype.indexOf.call({ length: 2 ** 52 }, 1);',
  ])('stops %j, and works again afterwards', async (source) => {
    const usual = LIMITS.scriptSeconds;
    lowerLimit('scriptSeconds', 0.2);
    expect(await errorsOf(source)).toEqual([
      expect.stringContaining('the script ran for more than'),
    ]);
    LIMITS.scriptSeconds = usual;
    expect(await textsOf('MOV R0, ${1 + 1};')).toEqual(['MOV R0, 0x2']);
  });

  test('stops endless output, even if the script catches the refusal', async () => {
    lowerLimit('generatedLines', 100);
    const source = "% for (;;) try { emit('NOP;'); } catch {}";
    expect(await errorsOf(source)).toEqual([expect.stringContaining('wrote more than 100 lines')]);
  });
});

describe('Perl', () => {
  test.each(['NOP;\n<CODE>\n1\n</CODE>', 'NOP;\nMOV R0, [+ 1 +];', 'NOP;\n[- 1\n-]'])(
    '%j needs permission',
    async (source) => {
      expect(await errorsOf(source)).toEqual(['2:1 this source has Perl blocks']);
    },
  );

  test('is not seen in an address or in JavaScript', async () => {
    const source = '% let i = 1; const one = [-1, 1][i--];\nLDS R0, [+4];\nMOV R0, ${one}; // +]';
    expect(await textsOf(source)).toEqual(['LDS R0, [0x4]', 'MOV R0, 0x1']);
  });
});

describe('lines that a generator might write', () => {
  test('a second kernel must start its line', async () => {
    expect(await errorsOf('.kernel a\nEXIT; .kernel b\nEXIT;', { bare: false })).toEqual([
      '2:7 in a file of several kernels, each `.kernel` must start a line',
    ]);
  });

  test('a mistake in a very long rewritten line is blamed on all of it', async () => {
    const [{ location }] = await diagnosticsOf(
      `/* a\ncomment */ .kernel${' f'.repeat(2000)}\nEXIT;`,
    );
    expect(location).toMatchObject({ line: 2, column: 1, length: 4018 });
  });
});
