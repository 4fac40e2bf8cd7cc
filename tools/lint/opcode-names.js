/**
 * Forbids the names of opcodes in `src`, so that code asks the traits what an instruction does.
 *
 * A name counts wherever code could match it or assemble it: in a regular expression, as a key, in
 * a string with no word of prose (a mnemonic, or a list of them), and in a line of assembly. A
 * sentence that mentions an opcode is neither, so messages are free to.
 */
import { readFileSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** By file of `src`: the names that it may use, and why. */
const EXCEPTIONS = {
  'encoding/aliases.ts': ['MOV IADD SHL', 'modifiers that nvdisasm spells like opcodes'],
  'target/operation.ts': ['NOP', 'a constant, which must not make the table load at start-up'],
  'verify/scoreboard-wording.ts': ['WARPGROUP DEPBAR', 'advice quotes the line to write'],
  'report/analysis/facts.ts': ['FFMA', 'the label of a figure'],
};

const SOURCE = fileURLToPath(new URL('../../src', import.meta.url));
const TABLE = readFileSync(new URL('../../isa-tables/opcodes.txt', import.meta.url), 'utf8');
const OPCODES = new Set(TABLE.match(/^[A-Z]\w*/gm));
const PROSE = /(?<![\w.])[a-z]{2,}\b/;
/** The mnemonic of a statement, after any control code and guard. */
const STATEMENT = /(?:^|;)\s*(?:\S*[:@]\S*\s+){0,2}([A-Z]\w*)[^;\n]*(?=;)/gm;
/** Stands for an expression in a template. */
const HOLE = '…';

function wordsOf(text) {
  return text.match(/\w+/g) ?? [];
}

function namesInString(text) {
  if (!PROSE.test(text)) return wordsOf(text);
  return Array.from(text.matchAll(STATEMENT), ([, mnemonic]) => mnemonic);
}

function create(context) {
  const file = relative(SOURCE, context.filename).split(sep).join('/');
  const excepted = EXCEPTIONS[file]?.[0].split(' ') ?? [];
  const unused = new Set(excepted);
  function check(node, words) {
    for (const name of new Set(words.filter((word) => OPCODES.has(word)))) {
      if (excepted.includes(name)) unused.delete(name);
      else context.report({ node, messageId: 'named', data: { name } });
    }
  }
  return {
    Literal(node) {
      if (node.regex) check(node, wordsOf(node.regex.pattern.replace(/\\./g, ' ')));
      else if (typeof node.value === 'string') check(node, namesInString(node.value));
    },
    TemplateLiteral(node) {
      check(node, namesInString(node.quasis.map(({ value }) => value.cooked).join(HOLE)));
    },
    'Property, PropertyDefinition, TSPropertySignature'({ key, computed }) {
      if (key.type === 'Identifier' && !computed) check(key, [key.name]);
    },
    'Program:exit'(node) {
      for (const name of unused) context.report({ node, messageId: 'unused', data: { name } });
    },
  };
}

const messages = {
  named: 'Ask the traits (src/target/traits.ts) instead of naming {{name}}.',
  unused: 'This file does not name {{name}}: take it off the list in tools/lint/opcode-names.js.',
};

export const opcodeNames = {
  files: ['src/**/*.ts'],
  ignores: ['src/sim/semantics/**', 'src/import/**'],
  plugins: { traits: { rules: { 'no-opcode-names': { meta: { messages }, create } } } },
  rules: { 'traits/no-opcode-names': 'error' },
};
