import {
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readText, writeFileAtomically } from '../../src/support/files.js';
import { printable } from '../../src/support/text.js';
import { scratch } from './cli.js';

describe('reading text', () => {
  const saved = '// café\r\nNOP\u00a0;';

  it.each([
    ['UTF-8', Buffer.from(saved)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${saved}`)],
    ['UTF-16LE with a mark', Buffer.from(`\ufeff${saved}`, 'utf16le')],
    ['UTF-16LE', Buffer.from(saved, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\ufeff${saved}`, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(saved, 'latin1')],
  ])('takes %s', (_, bytes) => {
    expect(readText(scratch().file('a b.sass', bytes))).toBe('// café\nNOP ;');
  });

  it('names the path and the cause', () => {
    expect(() => readText(scratch().file('gone'))).toThrow(/cannot read .*gone: no such file/);
  });
});

describe('writing a file', () => {
  it('keeps its mode, follows a link, and leaves nothing else behind', () => {
    const { folder, file } = scratch();
    writeFileSync(file('real'), 'old', { mode: 0o600 });
    symlinkSync(file('real'), file('link'));
    writeFileAtomically(file('link'), 'new');
    expect(readFileSync(file('real'), 'utf8')).toBe('new');
    expect(statSync(file('real')).mode & 0o777).toBe(0o600);
    expect(readdirSync(folder).sort()).toEqual(['link', 'real']);
  });

  it('refuses a folder', () => {
    const path = scratch().file('folder');
    mkdirSync(path);
    expect(() => writeFileAtomically(path, 'new')).toThrow(/it is a folder/);
  });
});

it('shows control characters as text', () => {
  expect(printable('a\x1b[2J\tb\x9b')).toBe('a\\x1b[2J\tb\\x9b');
});
