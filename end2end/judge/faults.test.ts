// The faults of a stock xterm.js that the page and the judge mend or allow for. When an upgrade makes one
// of these fail, the fault is gone: remove its allowance, and its line in `docs/internals/screen.md`.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { coreOf, stockTerminal, type Terminal } from './xterm.ts';

function write(terminal: Terminal, data: string | Uint8Array): void {
  coreOf(terminal)._inputHandler.parse(Buffer.from(data));
}

function screenRow(terminal: Terminal, y: number): string | undefined {
  const { active } = terminal.buffer;
  return active.getLine(active.baseY + y)?.translateToString(true);
}

test('a character that is split after a byte of 0x80 is lost', () => {
  const terminal = stockTerminal({ cols: 10, rows: 2 }, 0);
  const bytes = Buffer.from('a…b');
  write(terminal, bytes.subarray(0, 3));
  write(terminal, bytes.subarray(3));
  assert.equal(screenRow(terminal, 0), 'ab');
});

test('reflow mixes up characters with combining marks', () => {
  const terminal = stockTerminal({ cols: 4, rows: 6 }, 10);
  write(terminal, 'a\u0301b\u0301c\u0301d\u0301e\u0301f\u0301g\u0301h\u0301\r\n');
  terminal.resize(3, 6);
  assert.notEqual(
    [0, 1, 2]
      .map((y) => screenRow(terminal, y))
      .join('')
      .replaceAll('\u0301', ''),
    'abcdefgh',
  );
});

test('narrowing with a full history can overwrite the bottom row', () => {
  const terminal = stockTerminal({ cols: 12, rows: 2 }, 1);
  write(terminal, '\r\n\r\naaabbbcccddd\r\nx\r\n$');
  terminal.resize(3, 2);
  assert.notEqual(screenRow(terminal, 1), '$');
});

test('ED 1 in the bottom right corner throws', () => {
  assert.throws(() => write(stockTerminal({ cols: 4, rows: 2 }, 10), '\x1b[2;4H\x1b[1J'), TypeError);
});

test('SGR 59 gives white underlines', () => {
  const terminal = stockTerminal({ cols: 4, rows: 2 }, 0);
  write(terminal, '\x1b[4;59m');
  assert.equal(coreOf(terminal)._inputHandler._curAttrData.extended._ext & 0xffffff, 0xffffff);
});

test('the alternate screen keeps cells past its edge', () => {
  const terminal = stockTerminal({ cols: 4, rows: 2 }, 0);
  write(terminal, '\x1b[?1049habcd');
  terminal.resize(2, 2);
  terminal.resize(4, 2);
  assert.equal(screenRow(terminal, 0), 'abcd');
});

test('the alternate screen has spare lines after the window got lower', () => {
  const terminal = stockTerminal({ cols: 4, rows: 4 }, 10);
  terminal.resize(4, 2);
  write(terminal, '\x1b[?1049h\n\n\n');
  assert.ok(terminal.buffer.active.baseY > 0);
});

test('narrowing cuts the line that the cursor is in, and lowering drops the rows below it', () => {
  const terminal = stockTerminal({ cols: 4, rows: 2 }, 10);
  write(terminal, '\r\nxy\x1b[Habcd');
  terminal.resize(2, 1);
  terminal.resize(4, 2);
  assert.deepEqual([screenRow(terminal, 0), screenRow(terminal, 1)], ['ab', '']);
});

test('the limit of the history counts rows', () => {
  const terminal = stockTerminal({ cols: 4, rows: 1 }, 2);
  write(terminal, 'aaaa\r\nbbbb\r\n');
  terminal.resize(2, 1);
  assert.equal(terminal.buffer.active.getLine(0)?.translateToString(), 'bb');
});

test('rows that SU moves off the top are dropped', () => {
  const terminal = stockTerminal({ cols: 4, rows: 2 }, 10);
  write(terminal, 'a\x1b[S');
  assert.equal(terminal.buffer.active.baseY, 0);
});

test('a saved cursor moves up as the history grows', () => {
  const terminal = stockTerminal({ cols: 4, rows: 2 }, 10);
  write(terminal, '\n\x1b7\n\x1b8');
  assert.equal(terminal.buffer.active.cursorY, 0);
});
