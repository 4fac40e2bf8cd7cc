import {
  chmodSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
} from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkOutputPath, readText, writeFileAtomically } from '../../src/host/files.js';
import { printable } from '../../src/support/text.js';
import { scratch } from '../support/cli.js';

describe('reading text', () => {
  const saved = '// café\r\nNOP\u00a0;';

  it.each([
    ['UTF-8', Buffer.from(saved)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${saved}`)],
    ['UTF-16LE with a mark', Buffer.from(`\ufeff${saved}`, 'utf16le')],
    ['UTF-16LE', Buffer.from(saved, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\ufeff${saved}`, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(saved, 'latin1')],
    ['lines from two editors', Buffer.from('// caf\xe9\nNOP\xc2\xa0;', 'latin1')],
    ['files joined with their marks', Buffer.from('\ufeff// café\n\ufeffNOP ;')],
    ['text from a web page', Buffer.from('// café\nN\u200bOP\u2003;')],
    ["DOS's end mark", Buffer.from(`${saved}\x1a`)],
  ])('takes %s', (_, bytes) => {
    expect(readText(scratch().file('a b.sass', bytes))).toBe('// café\nNOP ;');
  });

  it('drops the mark of UTF-8 even if a comment is in Latin-1', () => {
    const bytes = Buffer.from('\xef\xbb\xbfNOP; // caf\xe9', 'latin1');
    expect(readText(scratch().file('a.sass', bytes))).toMatch(/^NOP;/);
  });

  it('refuses a binary file', () => {
    expect(() => readText(scratch().file('a.tune', '\x7fELF\x02\x01'))).toThrow(
      'a.tune is a binary',
    );
  });

  it('refuses a huge file unread', () => {
    const path = scratch().file('huge', '');
    truncateSync(path, 401 << 20);
    expect(() => readText(path)).toThrow('a text file may be 400 MiB');
  });

  it('names the path and the cause', () => {
    expect(() => readText(scratch().file('gone'))).toThrow(/cannot read .*gone: no such file/);
  });
});

describe('writing a file', () => {
  it('keeps its mode, follows a link, and leaves nothing else behind', () => {
    const { folder, file } = scratch();
    chmodSync(file('real', 'old'), 0o666);
    symlinkSync(file('real'), file('link'));
    writeFileAtomically(file('link'), 'new');
    expect(readFileSync(file('real'), 'utf8')).toBe('new');
    expect(statSync(file('real')).mode & 0o777).toBe(0o666);
    expect(readdirSync(folder).sort()).toEqual(['link', 'real']);
  });

  it('follows a link to a file that is not there yet', () => {
    const { file } = scratch();
    symlinkSync('real', file('link'));
    writeFileAtomically(file('link'), 'new');
    expect(readFileSync(file('real'), 'utf8')).toBe('new');
    expect(lstatSync(file('link')).isSymbolicLink()).toBe(true);
  });

  it('takes the longest name that the system does', () => {
    const path = scratch().file('n'.repeat(255));
    writeFileAtomically(path, ['a', 'b']);
    expect(readFileSync(path, 'utf8')).toBe('ab');
  });

  it('leaves the old file whole when a later piece fails', () => {
    const { folder, file } = scratch();
    function* pieces() {
      yield 'new';
      throw new Error('no more');
    }
    expect(() => writeFileAtomically(file('out', 'old'), pieces())).toThrow('no more');
    expect([readdirSync(folder), readFileSync(file('out'), 'utf8')]).toEqual([['out'], 'old']);
  });

  it('is refused beforehand in a missing folder, or over the input by any name', () => {
    const { file } = scratch();
    const input = file('in', 'old');
    symlinkSync(input, file('soft'));
    linkSync(input, file('hard'));
    for (const name of ['in', 'soft', 'hard']) {
      expect(() => checkOutputPath(file(name), input)).toThrow('would replace the source');
    }
    expect(() => checkOutputPath(file('no/out'))).toThrow(`there is no folder ${file('no')}`);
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
