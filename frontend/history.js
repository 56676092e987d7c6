// Replaces xterm.js's scrolling and reflow of the normal screen, which lose text, by those of the keeper's emulator
// (`crates/screen/src/history.rs` and `rewrap.rs`). The page and the emulator's judge both load it.
//
// A line is a row with the wrapped rows that follow it, and the limit of the history counts lines.

const CELLS_PER_LINE = 512;
const LONGEST_LINE_CELLS = 128;
const SPARE_CELLS = 64 << 10;
const MAX_SURPLUS = 500;
const REDRAW_MS = 1000;
const { clearTimeout, setTimeout } = globalThis;
/** In a cell's background word. */
const COLOUR = 0x3ffffff;

const isBlank = (row, col) => !row.hasContent(col) && row.getWidth(col) === 1;

function textLength(row) {
  let col = row.length;
  while (col-- && !row.hasContent(col));
  return col < 0 ? 0 : Math.min(col + (row.getWidth(col) || 1), row.length);
}

function copyCell(source, from, target, to) {
  for (let word = 0; word < 3; word++) target._data[3 * to + word] = source._data[3 * from + word];
  if (source.isCombined(from)) target._combined[to] = source._combined[from];
  if (source._extendedAttrs[from]) target._extendedAttrs[to] = source._extendedAttrs[from];
}

/** Appends a line's rows at the new width to `out`. Gives where the place `end`, if there is one, has gone. */
function rewrap(buffer, line, cols, out, end) {
  const oldCols = line[0].length;
  let last = line.length - 1;
  while (last && !textLength(line[last])) last--;
  const [tail, length] = [line[last], textLength(line[last])];
  // What follows the text is cut at the edge, and a background that had reached the edge grows back.
  const fill = buffer.getNullCell();
  fill.bg = isBlank(tail, oldCols - 1) ? tail.getBg(oldCols - 1) & COLOUR : 0;
  if (!last && length <= cols) {
    tail.resize(cols, fill);
    out.push(tail);
    return end && [out.length - 1, end[0] ? length : Math.min(end[1], length)];
  }
  let [target, col, moved] = [];
  const begin = (isWrapped) => {
    out.push((target = new tail.constructor(cols, undefined, isWrapped)));
    col = 0;
  };
  begin(line[0].isWrapped);
  for (let y = 0; y <= last; y++) {
    const source = line[y];
    const count = y === last ? length : oldCols - (isBlank(source, oldCols - 1) && line[y + 1].getWidth(0) === 2);
    for (let x = 0; x < count; x++) {
      const isWide = source.getWidth(x) === 2;
      if (col + isWide >= cols) {
        // As a blank it would later pass for the gap that a wide character leaves, and be dropped.
        if (col === cols && isWide && isBlank(target, cols - 1)) target._data[3 * cols - 3] |= 0x20;
        begin(true);
      }
      if (end && (y - end[0] || x - end[1]) >= 0) moved ??= [out.length - 1, col];
      copyCell(source, x, target, col++);
    }
  }
  moved ??= [out.length - 1, col];
  for (let x = length; col < cols; x++, col++) {
    if (x < oldCols) copyCell(tail, x, target, col);
    else target._data[3 * col + 2] = fill.bg;
  }
  return end && moved;
}

/**
 * Gives all rows at the new width, and moves the markers and the top of the view.
 *
 * A marker of OSC 133 has its letter as `kind`, and that of an end its column as `col`. A line keeps the last of each
 * kind: the end at its character, a prompt with the end if there is one, and all else on the first row.
 */
function rewrapAll(buffer, cols) {
  const { lines, ydisp } = buffer;
  const [out, markers] = [[], buffer.markers.toSorted((one, other) => other.line - one.line)];
  for (let y = 0; y < lines.length; ) {
    const [from, to, line, own] = [y, out.length, [lines.get(y++)], []];
    while (y < lines.length && lines.get(y).isWrapped) line.push(lines.get(y++));
    while (markers.at(-1)?.line < y) own.push(markers.pop());
    const lastOf = (kind) => own.findLast((marker) => marker.kind === kind);
    const end = lastOf("D");
    const [endRow, endCol] = rewrap(buffer, line, cols, out, end && [end.line - from, end.col]) ?? [to];
    if (end) end.col = endCol;
    for (const marker of own) {
      if (marker.kind && marker !== lastOf(marker.kind)) marker.dispose();
      else marker.line = marker.kind && marker.kind !== "C" ? endRow : to;
    }
    if (from <= ydisp && ydisp < y) buffer.ydisp = Math.min(to + ydisp - from, out.length - 1);
  }
  return out;
}

class History {
  /** The rows in the history that are not wrapped, as they were counted when it had `counted` rows. */
  starts = 0;
  counted = 0;
  /** The wrapped rows of the newest line. */
  run = 0;
  /** Lines beyond the limit that a smaller window has pushed off the screen. */
  surplus = 0;

  constructor(buffer) {
    this.buffer = buffer;
  }

  count({ isWrapped }) {
    this.starts += !isWrapped;
    this.run = isWrapped ? this.run + 1 : 0;
  }

  /** A line whose start has been dropped counts too. */
  lines() {
    const { lines, ybase } = this.buffer;
    if (this.counted !== ybase) {
      [this.counted, this.starts] = [ybase, 0];
      for (let y = 0; y < ybase; y++) this.count(lines.get(y));
    }
    return this.starts + (ybase > 0 && lines.get(0).isWrapped);
  }

  dropOldest() {
    const { buffer } = this;
    this.spare = buffer.lines.get(0);
    this.starts -= !this.spare.isWrapped;
    this.counted = --buffer.ybase;
    buffer.ydisp = Math.max(buffer.ydisp - 1, 0);
    buffer.lines.trimStart(1);
  }

  /** Scrolls a region that begins at the top of the screen. A copy of `blank` enters it. */
  scroll(blank, limit) {
    const { buffer } = this;
    const { lines } = buffer;
    this.lines();
    const row = this.spare ?? blank.clone();
    this.spare = row.copyFrom(blank);
    if (lines.isFull) lines.maxLength *= 2;
    const at = buffer.ybase + buffer.scrollBottom + 1;
    if (at === lines.length) lines.push(row);
    else lines.splice(at, 0, row);
    this.count(lines.get(buffer.ybase));
    this.counted = ++buffer.ybase;
    while (this.lines() > limit + this.surplus) {
      do this.dropOldest();
      while (buffer.ybase && lines.get(0).isWrapped);
    }
    // The keeper counts each row in full, so it never holds more than this.
    const rows = (perLine) => (limit * perLine + SPARE_CELLS) / row.length;
    const most = rows(this.run > rows(LONGEST_LINE_CELLS) ? LONGEST_LINE_CELLS : CELLS_PER_LINE);
    while (buffer.ybase - this.starts > most) this.dropOldest();
  }

  /** The keeper's `layout` says where the screen ends and the cursors are. Without one, the screen has just been reset. */
  resize(cols, rows, limit, layout) {
    const { buffer } = this;
    const { lines } = buffer;
    const isScrolled = buffer.ydisp < buffer.ybase;
    const all = cols === buffer._cols ? Array.from({ length: lines.length }, (_, y) => lines.get(y)) : rewrapAll(buffer, cols);
    const end = all.length + (layout?.addedRows ?? rows - buffer._rows);
    // Rows are missing while the history is still on its way.
    const missing = Math.max(rows - end, 0);
    lines.length = 0;
    lines.maxLength = Math.max(lines.maxLength, end + rows);
    for (let y = -missing; y < end; y++) lines.push(all[y] ?? buffer.getBlankLine());
    for (const marker of [...buffer.markers]) {
      if (marker.line < end) marker.line += missing;
      else marker.dispose();
    }
    buffer.ybase = lines.length - rows;
    buffer.ydisp = isScrolled ? Math.min(buffer.ydisp, buffer.ybase) : buffer.ybase;
    [buffer.x, buffer.y] = layout?.cursor ?? [0, 0];
    [buffer.savedX, buffer.savedY] = layout?.savedCursor ?? [0, 0];
    [buffer._cols, buffer._rows, buffer.scrollTop, buffer.scrollBottom] = [cols, rows, 0, rows - 1];
    this.counted = -1;
    this.surplus = Math.min(Math.max(this.lines() - limit, 0), MAX_SURPLUS);
  }
}

/** Adds `terminal.resizeAs(cols, rows, layout)`, for a `resize` message. */
export function keepHistory(terminal) {
  const { buffers, _bufferService: service, _inputHandler: input } = terminal._core;
  const limit = terminal.options.scrollback;
  // A reset makes a new buffer.
  const history = () => (buffers.normal.history ??= new History(buffers.normal));
  const scrollsIntoHistory = () => buffers.active === buffers.normal && buffers.normal.scrollTop === 0;

  const scroll = service.scroll.bind(service);
  // While a program prints its history anew: how far above the end the reader was.
  let blank, distance, release;
  const eraseInDisplay = input.eraseInDisplay.bind(input);
  input.eraseInDisplay = (params, isSelective) => {
    const { ybase, ydisp } = buffers.active;
    if (params.params[0] === 3 && (distance ||= ybase - ydisp)) {
      clearTimeout(release);
      release = setTimeout(() => {
        // Their place has gone, so they follow the output again.
        if (buffers.normal.ybase < distance) service.scrollLines(distance);
        distance = 0;
      }, REDRAW_MS);
    }
    return eraseInDisplay(params, isSelective);
  };
  service.scroll = (pen, isWrapped = false) => {
    if (!scrollsIntoHistory()) return scroll(pen, isWrapped);
    const buffer = buffers.normal;
    if (blank?.length !== service.cols || blank.getBg(0) !== pen.bg) blank = buffer.getBlankLine(pen);
    blank.isWrapped = isWrapped;
    history().scroll(blank, limit);
    if (!service.isUserScrolling) buffer.ydisp = buffer.ybase;
    else if (distance) buffer.ydisp = Math.max(buffer.ybase - distance, 0);
    service._onScroll.fire(buffer.ydisp);
  };

  const scrollUp = input.scrollUp.bind(input);
  input.scrollUp = (params) => {
    if (!scrollsIntoHistory()) return scrollUp(params);
    const { scrollBottom } = buffers.normal;
    for (let left = Math.min(params.params[0] || 1, scrollBottom + 1); left--; ) service.scroll(input._eraseAttrData());
    input._dirtyRowTracker.markRangeDirty(0, scrollBottom);
    return true;
  };

  let layout;
  buffers.resize = (cols, rows) => {
    history().resize(cols, rows, limit, layout);
    buffers.alt.resize(cols, rows);
    buffers.setupTabStops(cols);
  };
  terminal.resizeAs = (cols, rows, given) => {
    layout = given;
    terminal.resize(cols, rows);
    layout = undefined;
  };

  terminal.parser.registerOscHandler(6974, (lines) => {
    if (buffers.active === buffers.normal) history().surplus = /^\d{1,19}$/.test(lines) ? Math.min(lines, MAX_SURPLUS) : 0;
    return true;
  });
}
