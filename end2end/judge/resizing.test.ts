// The judge compares two emulators, and cannot see a loss that both share. This holds each to the text that it had.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { drive } from './driver.ts';
import { Random } from './random.ts';
import { Viewer } from './viewer.ts';
import type { Layout, Size } from './xterm.ts';

const PIECES = ['word ', 'a longer stretch of text ', '中文', 'e\u0301', '😀', '\t', '\r\n', '\r\n', '\x1b[3C', '\x1b[2A', '\x1b[41m\x1b[K\x1b[m', '\x1b[2S'];
/** Keeps a resize from simply taking back the one before. */
const NOTHING = Buffer.from('\x1b[m');

function textOf({ terminal }: Viewer): string {
  const { normal } = terminal.buffer;
  const rows = Array.from({ length: normal.length }, (_, y) => normal.getLine(y));
  const texts = rows.map((row, y) => {
    const endsInGap = rows[y + 1]?.isWrapped && rows[y + 1]?.getCell(0)?.getWidth() === 2 && row?.getCell(terminal.cols - 1)?.getChars() === '' && row.getCell(terminal.cols - 1)?.getWidth() === 1;
    return (row?.isWrapped || y === 0 ? '' : '\n') + row?.translateToString(false, 0, terminal.cols - Number(endsInGap ?? false));
  });
  return texts.join('').replace(/ +$/gm, '').trimEnd();
}

test('any series of resizes that ends at the first size leaves the same text, in the page as in the keeper', () => {
  const trials = Array.from({ length: 500 }, (_, seed) => {
    const random = new Random(seed);
    const size = (): Size => ({ cols: 2 + random.below(40), rows: 1 + random.below(12) });
    const first = size();
    const output = Buffer.from(random.several(80, () => random.pick(PIECES)).join(''));
    return { seed, first, output, limit: random.pick([0, 3, 1000]), sizes: [...random.several(5, size), first] };
  });
  const answers = drive(
    trials.flatMap(({ first, output, limit, sizes }) => [
      `new ${first.cols} ${first.rows} ${limit}`,
      `feed ${output.toString('hex')}`,
      ...sizes.flatMap(({ cols, rows }) => [`resize ${cols} ${rows}`, `feed ${NOTHING.toString('hex')}`]),
      'text history',
    ]),
  );
  for (const { seed, first, output, limit, sizes } of trials) {
    const viewer = new Viewer(first, limit);
    viewer.write(output);
    const before = textOf(viewer);
    for (const size of sizes) viewer.resize(size, JSON.parse(String(answers.shift())) as Layout);
    assert.equal(textOf(viewer), before, `the page, with seed ${seed}`);
    assert.equal(String(answers.shift()), before, `the keeper, with seed ${seed}`);
  }
});

test('a line that never ends is bounded in the page too', () => {
  const viewer = new Viewer({ cols: 100, rows: 10 }, 1000);
  viewer.write(Buffer.alloc(1_000_000, 'x'));
  assert.equal(viewer.terminal.buffer.normal.baseY, Math.floor((1000 * 128 + 65_536) / 100));
});

test('a huge count does not hold the page up', () => {
  const viewer = new Viewer({ cols: 100, rows: 10 }, 1000);
  viewer.write(Buffer.from([...'STLMIZ'].map((last) => `\x1b[2147483647${last}`).join('') + '\x1b[3J\x1b[Hx\x1b[2147483647b'));
  assert.equal(textOf(viewer), 'x'.repeat(65_536));
});
