// Everything in an xterm.js that shows, or that decides what later output will show, as named strings.

import { holdsTile, tilesOf } from './pictures.ts';
import type { Viewer } from './viewer.ts';
import { type Attributes, type Charset, type Extended, type Grid, HAS_EXTENDED, type Line } from './xterm.ts';

export type Extent = 'screen' | 'history';
export type State = Map<string, string>;

const COLOR_BITS = 0x3ffffff;
const RGB_MODE = 0x3000000;

/** A word of flags and a colour. A palette colour leaves stale bits of an RGB one, which nothing reads. */
function word(bits: number): string {
  const stale = (bits & RGB_MODE) === RGB_MODE ? 0 : 0xffff00;
  return ((bits & ~stale) >>> 0).toString(16);
}

function extended(viewer: Viewer, { _ext, urlId }: Extended): string {
  return `${word(_ext & ~COLOR_BITS)},${word(_ext & COLOR_BITS)}${viewer.links.get(urlId) ?? ''}`;
}

function basic({ fg, bg }: Attributes): string {
  return `${word(fg)},${word(bg)}`;
}

function charset(set: Charset): string {
  return JSON.stringify(set ?? {});
}

/** Each cell's text and width, with the style wherever it changes. */
function row(viewer: Viewer, line: Line, cols: number): string {
  let out = line.isWrapped ? '↪' : '';
  let [fg, bg, extra] = [0, 0, ''];
  let style = '0,0';
  for (let col = 0; col < cols; col++) {
    const [cellFg, cellBg] = [line._data[3 * col + 1], line._data[3 * col + 2] & ~(holdsTile(line, col) ? HAS_EXTENDED : 0)];
    const cellExtra = cellBg & HAS_EXTENDED ? `,${extended(viewer, line._extendedAttrs[col])}` : '';
    if (cellFg !== fg || cellBg !== bg || cellExtra !== extra) {
      [fg, bg, extra] = [cellFg, cellBg, cellExtra];
      const next = `${word(fg)},${word(bg)}${extra}`;
      if (next !== style) out += `‹${(style = next)}›`;
    }
    const [text, width] = [line.getString(col), line.getWidth(col)];
    if (width === 1 && text.length <= 1) out += text || '∅';
    else out += `⟨${width}${text}⟩`;
  }
  return out;
}

function addGrid(state: State, viewer: Viewer, name: string, grid: Grid, extent: Extent): void {
  const { cols } = viewer.terminal;
  state.set(`${name} restores to`, `${grid.savedX},${grid.savedY}`);
  state.set(`${name} saved pen`, `${basic(grid.savedCurAttrData)} ${charset(grid.savedCharset)}`);
  state.set(`${name} region`, `${grid.scrollTop},${grid.scrollBottom}`);
  state.set(`${name} tabs`, String(Object.keys(grid.tabs).filter((col) => Number(col) < cols)));
  // A hidden screen's column is never read: it is replaced when the screen comes back.
  state.set(`${name} cursor`, `${grid === viewer.core.buffers.active ? grid.x : '-'},${grid.y}`);
  const first = extent === 'history' ? 0 : grid.ybase;
  state.set(`${name} lines`, `${grid.ybase - first} above, ${grid.lines.length - first} in all`);
  for (let line = first; line < grid.lines.length; line++) {
    state.set(`${name} row ${line - grid.ybase}`, row(viewer, grid.lines.get(line), cols));
    const tiles = tilesOf(grid.lines.get(line), cols);
    if (tiles) state.set(`${name} tiles ${line - grid.ybase}`, tiles);
  }
}

export function stateOf(viewer: Viewer, extent: Extent): State {
  const { core, terminal } = viewer;
  const { _curAttrData: pen, _parser: parser, _windowTitle: title } = core._inputHandler;
  const sets = core._charsetService;
  const state: State = new Map([
    ['buffer', terminal.buffer.active.type],
    ['title', title],
    ['palette', JSON.stringify([...viewer.palette].sort(([a], [b]) => a - b))],
    ['pen', `${basic(pen)},${extended(viewer, pen.extended)}`],
    ['charsets', `${sets.glevel} ${[sets.charset, ...[0, 1, 2, 3].map((g) => sets._charsets[g])].map(charset)}`],
    // Synchronized output is left off on purpose; the judge checks that among the side effects.
    ['private modes', JSON.stringify({ ...core.coreService.decPrivateModes, synchronizedOutput: undefined })],
    ['modes', JSON.stringify([core.coreService.modes, terminal.options.convertEol])],
    ['cursor look', JSON.stringify([core.coreService.isCursorHidden, terminal.options.cursorBlink])],
    ['mouse', `${core.coreMouseService.activeProtocol} ${core.coreMouseService.activeEncoding}`],
    ['keyboard', String(viewer.keyboard)],
    ['parser', String(parser.currentState)],
    ['width open to marks', String(parser.precedingJoinState >> 1)],
  ]);
  state.set('marks', viewer.marks.describe(extent === 'history'));
  addGrid(state, viewer, 'normal', core.buffers.normal, extent);
  addGrid(state, viewer, 'alternate', core.buffers.alt, 'screen');
  return state;
}

export function differences(expected: State, actual: State, excused: string[] = []): string[] {
  const names = new Set([...expected.keys(), ...actual.keys()]);
  return [...names]
    .filter((name) => expected.get(name) !== actual.get(name) && !excused.includes(name))
    .map((name) => `${name}\n    stream:   ${expected.get(name)}\n    snapshot: ${actual.get(name)}`);
}

/** Cells on the screen whose link xterm.js has forgotten, so that a click would lead nowhere. */
export function deadLinks({ core, terminal }: Viewer): string[] {
  const { lines, ybase } = core.buffers.active;
  const dead: string[] = [];
  for (let y = 0; y < terminal.rows; y++) {
    const line = lines.get(ybase + y);
    for (const [col, { urlId }] of Object.entries(line._extendedAttrs)) {
      const linked = urlId > 0 && line._data[3 * Number(col) + 2] & HAS_EXTENDED && line.getString(Number(col));
      if (linked && !core._oscLinkService.getLinkData(urlId)) dead.push(`dead link at ${col},${y}`);
    }
  }
  return dead;
}
