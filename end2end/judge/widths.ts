// Character widths as xterm.js's Unicode 11 addon reports them.

import { coreOf, createTerminal } from './xterm.ts';

export const FIRST_NON_ASCII_PRINTABLE = 0xa0;
export const LAST_CODE_POINT = 0x10ffff;

/** First code point, last code point and width of each printable range whose width is not 1. */
export function widthRanges(): [number, number, number][] {
  const { unicodeService } = coreOf(createTerminal({ cols: 2, rows: 1 }, 0));
  const ranges: [number, number, number][] = [];
  for (let code = FIRST_NON_ASCII_PRINTABLE; code <= LAST_CODE_POINT; code++) {
    const width = unicodeService.wcwidth(code);
    const open = ranges.at(-1);
    if (open?.[1] === code - 1 && open[2] === width) open[1] = code;
    else if (width !== 1) ranges.push([code, code, width]);
  }
  return ranges;
}
