// Three faults of xterm.js 6.0 destroy text in ways that depend on its storage or on how the stream
// was split, so that two copies which saw the same output disagree. The emulator does not imitate
// them, and the judge takes them out of both sides. `faults.test.ts` shows each in a stock xterm.js.

import { coreOf, createTerminal, type Line, type Lines } from './xterm.ts';

/** Mends reflow in every terminal of this process. */
export function repairReflow(): void {
  const { lines } = coreOf(createTerminal({ cols: 2, rows: 1 }, 0)).buffers.normal;

  // Copying cells also copies the combining marks of the cells after them, over those of others.
  const line = Object.getPrototypeOf(lines.get(0)) as Line;
  const copyCells = line.copyCellsFrom;
  line.copyCellsFrom = function (this: Line, source, from, to, count, backwards) {
    const marks = { ...this._combined };
    for (let at = 0; at < count; at++) {
      if (from + at in source._combined) marks[to + at] = source._combined[from + at];
    }
    copyCells.call(this, source, from, to, count, backwards);
    this._combined = marks;
  };

  // Rows that fall off the top of a full history land on the bottom of the screen.
  const list = Object.getPrototypeOf(lines) as Lines;
  const set = list.set;
  list.set = function (this: Lines, index, row) {
    if (index >= 0) set.call(this, index, row);
  };
}

/**
 * How many bytes to hold back from the end of a write. xterm.js loses a character that is split
 * after a continuation byte of 0x80, as "…" and "—" can be.
 */
export function unsafeTail(bytes: Uint8Array): number {
  const start = Math.max(bytes.length - 3, 0);
  const tail = [...bytes.subarray(start)];
  while (tail.length > 0 && tail.slice(1).some((byte) => byte >> 6 !== 2)) tail.shift();
  const needed = tail[0] >= 0xf0 ? 4 : tail[0] >= 0xe0 ? 3 : 0;
  return tail.length < needed && tail.includes(0x80) ? tail.length : 0;
}
