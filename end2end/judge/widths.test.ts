import assert from 'node:assert/strict';
import { test } from 'node:test';
import { drive } from './driver.ts';
import { FIRST_NON_ASCII_PRINTABLE, LAST_CODE_POINT } from './widths.ts';
import { coreOf, createTerminal } from './xterm.ts';

/** Few enough that their cursor reports fit in the emulator's reply buffer. */
const PER_FEED = 4096;
const BYTE_ORDER_MARK = 0xfeff;

test('every code point is as wide as in the Unicode 11 addon', () => {
  const codes: number[] = [];
  for (let code = FIRST_NON_ASCII_PRINTABLE; code <= LAST_CODE_POINT; code++) {
    if ((code < 0xd800 || code > 0xdfff) && code !== BYTE_ORDER_MARK) codes.push(code);
  }
  const commands = ['new 9 1 0'];
  for (let at = 0; at < codes.length; at += PER_FEED) {
    const probes = codes.slice(at, at + PER_FEED).map((code) => `\rx${String.fromCodePoint(code)}\x1b[6n`);
    commands.push(`feed ${Buffer.from(probes.join('')).toString('hex')}`, 'replies');
  }
  const reports = Buffer.concat(drive(commands)).toString().split('R');

  const { unicodeService } = coreOf(createTerminal({ cols: 2, rows: 1 }, 0));
  const wrong = codes.filter((code, index) => reports[index] !== `\x1b[1;${2 + unicodeService.wcwidth(code)}`);
  assert.deepEqual(wrong, []);
});
