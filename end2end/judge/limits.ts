// Recognises, from xterm.js's own state, the cases that `docs/internals/screen.md` lists as not redrawn.
// At such a cut the judge excuses just the parts that the limit affects, and follows no further.

import { holdsTile } from './pictures.ts';
import type { Viewer } from './viewer.ts';
import { type Attributes, type Grid, HAS_EXTENDED, type Line, UNDERLINE } from './xterm.ts';

export interface Limit {
  name: string;
  /** Names in the `State`; none for a limit that shows only after more output or a resize. */
  affects: string[];
}

const UNDERLINE_SHAPE = 0x1c000000;

function attributesAt(line: Line, col: number): Attributes {
  const [fg, bg] = line._data.subarray(3 * col + 1);
  return { fg, bg, extended: bg & HAS_EXTENDED ? line._extendedAttrs[col] : { _ext: 0, urlId: 0 } };
}

function sameStyle(a: Attributes, b: Attributes): boolean {
  const extended = ({ bg, extended }: Attributes) => (bg & HAS_EXTENDED ? [extended._ext, extended.urlId] : []);
  return a.fg === b.fg && a.bg === b.bg && String(extended(a)) === String(extended(b));
}

const underlined = ({ fg }: Attributes) => (fg & UNDERLINE) !== 0;
const flagged = ({ bg }: Attributes) => (bg & HAS_EXTENDED) !== 0;
const needsFlag = ({ extended }: Attributes) => (extended._ext & UNDERLINE_SHAPE) !== 0 || extended.urlId > 0;

/** Whether only restoring a cursor gives this combination of flags, underline and link. */
function isRestored(style: Attributes): boolean {
  return underlined(style) !== ((style.extended._ext & UNDERLINE_SHAPE) !== 0) || flagged(style) !== needsFlag(style);
}

const isRightHalf = (line: Line, col: number) => line.getWidth(col) === 0 && line.getString(col) === '';
const isBlank = (line: Line, col: number) => line.getWidth(col) === 1 && line.getString(col) === '';

/** A blank with more style than a background is what remains of an overwritten wide character. */
function isRemnant(line: Line, col: number): boolean {
  const [fg, bg] = [line._data[3 * col + 1], line._data[3 * col + 2]];
  return (fg !== 0 || bg >>> 26 !== 0) && isBlank(line, col);
}

/** The width and tail, as xterm.js packs them, of the one cell that `text` prints as. */
function printedAs({ core }: Viewer, text: string, graphemes: unknown): number | undefined {
  const modes = core.coreService.decPrivateModes;
  const before = modes.graphemes;
  modes.graphemes = graphemes;
  let last = 0;
  const steps = [...text].map((c) => (last = core.unicodeService.charProperties(c.codePointAt(0) ?? 0, last)));
  modes.graphemes = before;
  return steps.slice(1).every((step) => step & 1) ? last >> 1 : undefined;
}

function hasTornCharacter(viewer: Viewer, line: Line, cols: number): boolean {
  for (let col = 0; col < cols; col++) {
    const [width, text] = [line.getWidth(col), line.getString(col)];
    const fits = (graphemes: boolean) => ((printedAs(viewer, text, graphemes) ?? 3) & 3) === width;
    if (text && !fits(false) && !fits(true)) return true;
    if (width === 2) {
      const whole = ++col < cols && isRightHalf(line, col);
      if (!whole || !sameStyle(attributesAt(line, col - 1), attributesAt(line, col))) return true;
    } else if (isRightHalf(line, col)) {
      const room = [col - 2, col - 1].every((at) => at >= 0 && !isRightHalf(line, at)) && isBlank(line, col - 1);
      if (!room || isRemnant(line, col - 1) || col >= cols - 2) return true;
    }
  }
  return [cols - 1, cols - 2].every((col) => isRemnant(line, col) && !holdsTile(line, col));
}

function* gridLimits(viewer: Viewer, name: string, grid: Grid): Generator<Limit> {
  const { cols } = viewer.terminal;
  for (let index = 0; index < grid.lines.length; index++) {
    const line = grid.lines.get(index);
    if (hasTornCharacter(viewer, line, cols)) {
      const cursor = index === grid.ybase + grid.y ? ['width open to marks', `${name} cursor`] : [];
      yield { name: 'torn wide character', affects: [`${name} row ${index - grid.ybase}`, ...cursor] };
    }
  }
}

function* cursorLimits(viewer: Viewer): Generator<Limit> {
  const { buffers, _charsetService: sets, _inputHandler: input } = viewer.core;
  const { cols } = viewer.terminal;
  const [grid, pen] = [buffers.active, input._curAttrData];
  const line = grid.lines.get(grid.ybase + grid.y);

  const saved = grid.savedCurAttrData;
  const recallable = underlined(pen) === underlined(saved) && [flagged(saved), needsFlag(pen)].includes(flagged(pen));
  // A pending wrap on the alternate screen is redrawn with the last cell's style, which can undo the recall.
  const last = attributesAt(line, cols - 1);
  const undone =
    grid === buffers.alt &&
    grid.x >= cols &&
    !sameStyle({ ...last, fg: 0, bg: last.bg & HAS_EXTENDED }, { ...pen, fg: 0, bg: pen.bg & HAS_EXTENDED });
  if (isRestored(pen) && (!recallable || undone)) {
    const cursorRow = `${viewer.terminal.buffer.active.type} row ${grid.y}`;
    yield { name: 'restored on the other screen', affects: ['pen', cursorRow] };
  }
  if (sets.charset !== sets._charsets[sets.glevel] && sets.charset !== grid.savedCharset) {
    yield { name: 'restored on the other screen', affects: ['charsets'] };
  }

  const open = (input._parser.precedingJoinState >> 1) & 3;
  const col = grid.x - open;
  const isSame = (text: string) =>
    printedAs(viewer, text, viewer.core.coreService.decPrivateModes.graphemes) === input._parser.precedingJoinState >> 1;
  const intact =
    col >= 0 && line.getWidth(col) === open && isSame(line.getString(col)) && sameStyle(attributesAt(line, col), pen);
  if (open > 0 && !intact) yield { name: 'last character moved', affects: ['width open to marks'] };

  const uniform = line._data.subarray(0, 3 * cols).every((word, at) => word === line._data[at % 3]);
  if (grid === buffers.alt && grid.x >= cols && isBlank(line, cols - 1) && (!uniform || isRemnant(line, 0))) {
    yield { name: 'wrap pending on a blank', affects: ['alternate cursor'] };
  }
}

/**
 * Whether the normal screen or its history has what a change of width alters for good in a viewer. The emulator rewraps
 * its history from the rows as they were printed, so after another change the two may differ there.
 */
export function hasUnstableRows(viewer: Viewer): boolean {
  const { lines } = viewer.core.buffers.normal;
  const { cols } = viewer.terminal;
  for (let index = 0; index < lines.length; index++) {
    const line = lines.get(index);
    const next = index + 1 < lines.length && lines.get(index + 1).isWrapped ? lines.get(index + 1) : undefined;
    for (let col = 0; col < cols; col++) {
      const isStyled = line._data[3 * col + 1] !== 0 || line._data[3 * col + 2] !== 0;
      const precedesWide = col + 1 < cols ? line.getWidth(col + 1) === 2 && (col + 2 < cols || !next) : next?.getWidth(0) === 2 && isBlank(line, col - 1);
      if (isBlank(line, col) && (isStyled || precedesWide)) return true;
    }
    if (hasTornCharacter(viewer, line, cols)) return true;
  }
  return false;
}

export function limitsOf(viewer: Viewer): Limit[] {
  const { normal, alt } = viewer.core.buffers;
  return [
    ...gridLimits(viewer, 'normal', normal),
    ...gridLimits(viewer, 'alternate', alt),
    ...cursorLimits(viewer),
  ];
}
