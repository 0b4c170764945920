'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { internal } = require('../support/internal');
const { decodeTextFile, locate, placeMessage, readTextFile, readTextFileSync } = internal('common/text-file');
const { temporaryFolder } = require('../support');

const text = '# café 😀\nkey: value\n';
const utf16 = (string) => Buffer.from(string, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(text)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
  ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(text.replaceAll('\n', '\r'))],
  ['UTF-16LE', utf16(text)],
  ['UTF-16BE', utf16(text).swap16()],
  ['UTF-16LE with a mark and CRLF', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16BE with a mark', utf16(`\ufeff${text}`).swap16()],
])('%s gives the clean text', (_, bytes) => {
  expect(decodeTextFile(bytes, 'f')).toBe(text);
});

test('a code page is refused with its place, or kept byte for byte', () => {
  const bytes = Buffer.from('a\n# café\n', 'latin1');
  expect(() => decodeTextFile(bytes, 'f')).toThrow('f:2:6: this is not valid UTF-8; save the file as UTF-8');
  expect(decodeTextFile(bytes, 'f', { keepBytes: true })).toBe('a\n# caf\udce9\n');
});

test.each([
  [Buffer.from('fffe000061000000', 'hex'), 'UTF-32'],
  [Buffer.from('fffe610062', 'hex'), 'half a character'],
  [Buffer.from('some text and \0 more'), 'f:1:15: a NUL'],
])('what is not text is refused: %#', (bytes, message) => {
  expect(() => decodeTextFile(bytes, 'f')).toThrow(message);
});

test.each([readTextFile, async (...args) => readTextFileSync(...args)])('reads up to the limit: %#', async (read) => {
  const folder = temporaryFolder();
  const file = path.join(folder, 'big');
  fs.writeFileSync(file, 'x'.repeat(300000));
  expect(await read(file, { limit: 300000 })).toBe('x'.repeat(300000));
  await expect(read(file, { limit: 299999 })).rejects.toThrow('larger than the limit of 299999 bytes');
  await expect(read(folder)).rejects.toThrow(folder);
});

test('a message shows the line, with a marker that follows its tabs', () => {
  const place = locate({ text: 'one\n\ttwo three\n', file: 'f', firstLine: 10 }, 9, 5);
  expect(placeMessage(place, 'bad')).toBe('f:11:6: bad\n\ttwo three\n\t    ^^^^^');
});

test('a long line is cut around the marker', () => {
  const { column, excerpt } = locate({ text: `${'a'.repeat(5000)}!${'b'.repeat(5000)}` }, 5000);
  expect(column).toBe(5001);
  expect(excerpt).toBe(`…${'a'.repeat(100)}!${'b'.repeat(99)}…\n${' '.repeat(101)}^`);
});
