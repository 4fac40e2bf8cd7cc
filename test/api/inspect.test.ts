import { describe, expect, it } from 'vitest';
import { inspectSource } from '../../src/api/inspect.js';

const SOURCE = `.arch sm_50
.kernel scale
.param ptr data
.constant table 1, 2
<CONSTANT_MAPPING>
  step : 4
</CONSTANT_MAPPING>
.reg count, value
MOV count, data[0];
AGAIN: IADD count, count, step;
MOV value, count;
EXIT;
`;

const SYMBOLS = [
  'kernel scale 2:9',
  'parameter data 3:12',
  'constant table 4:11',
  'constant step 6:3',
  'register count 8:6',
  'register value 8:13',
  'label AGAIN 10:1',
];

async function inspect(text, options = {}) {
  const { kernels, symbols, diagnostics } = await inspectSource(text, options);
  return {
    instructions: kernels.map(({ instructions }) => instructions.length),
    symbols: symbols.map(({ kind, name, location }) => {
      return `${kind} ${name} ${location!.line}:${location!.column}`;
    }),
    errors: diagnostics
      .filter((each) => each.severity === 'error')
      .map((each) => each.location?.line),
  };
}

describe('inspecting a source', () => {
  it('gives each symbol with its place', async () => {
    expect(await inspect(SOURCE)).toEqual({ instructions: [4], symbols: SYMBOLS, errors: [] });
  });

  it('keeps the sound instructions beside the faulty ones', async () => {
    const text = SOURCE.replace('MOV value, count;', 'MOV value, cuont;\nMOV value,, ;');
    expect(await inspect(text)).toEqual({ instructions: [3], symbols: SYMBOLS, errors: [11, 12] });
  });

  it.each([
    ['a missing include', '<INCLUDE file="absent.sass"/>'],
    ['a malformed include', '<INCLUDE absent>'],
    ['a script that fails', '% absent();'],
    ['Perl, which it does not run', '<CODE>\ndie\n</CODE>'],
    ['a parameter of no known type', '.param quad 5'],
  ])('gives the symbols after %s', async (_, line) => {
    expect(await inspect(SOURCE + line)).toMatchObject({ symbols: SYMBOLS, errors: [13] });
  });

  it('gives the symbols after more mistakes than are reported', async () => {
    const { symbols, errors } = await inspect(`${SOURCE}${'? ?\n'.repeat(60)}LAST:`);
    expect(symbols).toEqual([...SYMBOLS, 'label LAST 73:1']);
    expect(errors).toHaveLength(51);
  });

  it('gives warnings beside errors', async () => {
    const { diagnostics } = await inspectSource(`${SOURCE}--:-:-:-:1 NOP; what\nMOV absent, RZ;`);
    expect(diagnostics.map(({ severity }) => severity)).toEqual(['error', 'warning']);
  });

  it('places a symbol in its included file, and in each kernel that can use it', async () => {
    const text = '.arch sm_50\n<INCLUDE file="a.sass"/>\n.kernel k\nEXIT;\n.kernel l\nEXIT;';
    const { symbols } = await inspectSource(text, { includes: { 'a.sass': '\n.reg shared' } });
    expect(symbols.filter(({ kind }) => kind === 'register')).toMatchObject([
      { name: 'shared', scope: 0, location: { file: 'a.sass', line: 2 } },
      { name: 'shared', scope: 1, location: { file: 'a.sass', line: 2 } },
    ]);
  });
});
