// An addon for xterm.js that gives sixel and iTerm2 pictures their cells, by the rules of `crates/screen/src/picture`.
// The page and the emulator's judge both load it. The published addon counts in the viewer's own pixels, so that
// two viewers would end up with different cursors.
//
// This much must be there before parsing can go on. It imports nothing, so that one request either brings it or can
// be tried again.

/* global atob, setTimeout, TextEncoder */

const CELL = { width: 9, height: 20 };
const MAX_BYTES = 8 << 20;
const MAX_PIXELS = 4096 * 4096;
const MAX_SIDE = 10_000;
const MAX_PAINTED = 2 * MAX_PIXELS;
const MAX_ARGUMENT_BYTES = 8 << 10;
const CEILING = 99_999_999;
/** The picture data that one terminal holds on to; a sweep brings it down to three quarters. */
const BUDGET_BYTES = 32 << 20;
const LEAST_BYTES = 2 << 10;
/** In a cell's background word: the line has more attributes for that column. */
const HAS_EXTENDED = 0x10000000;

const byteLength = (text) => new TextEncoder().encode(text).length;
const number = (digits) => (/^\d{1,9}$/.test(digits) ? Number(digits) : NaN);
const hasAllowedSides = ({ width, height }) => [width, height].every((side) => side >= 1 && side <= MAX_SIDE);
const isAllowed = (size) => hasAllowedSides(size) && size.width * size.height <= MAX_PIXELS;

function numbers(list, count) {
  const all = list.split(",", count + 1).map(number);
  return all.length === count && !all.includes(NaN) ? all : undefined;
}

function cut(text, separator) {
  const at = text.indexOf(separator);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

/** Splits off the `*N,N,…*` that a snapshot puts for the start of a picture's data. Empty if that is malformed. */
function summary(data, count) {
  if (!data.startsWith("*")) return { rest: data };
  const [list, rest] = cut(data.slice(1), "*");
  const before = numbers(list, count);
  return before && rest !== undefined ? { before, rest } : {};
}

function measureSixel(data) {
  const [UNDECIDED, BY_DATA, DECLARED] = [0, 1, 2];
  const { before, rest } = summary(data, 7);
  let [bytes, painted, sizing, width, height, x, y] = before ?? Array(7).fill(0);
  if (rest === undefined || sizing > DECLARED) return;
  // A last command ends the one before it.
  const codes = new TextEncoder().encode(`${rest}$`);
  if (bytes + codes.length - 1 > MAX_BYTES) return;
  const params = [0, 0, 0, 0, 0];
  let [command, param, endsInNewline] = [0, 0, false];
  for (let at = 0; at < codes.length; at++) {
    const code = codes[at];
    if (code >= 0x30 && code <= 0x39) params[param] = Math.min(params[param] * 10 + code - 0x30, CEILING);
    else if (code === 0x3b) param = Math.min(param + 1, 4);
    else if (code > 0x20 && code < 0x7f) {
      if (command === 0x22 && sizing === UNDECIDED && params[2] && params[3]) [sizing, width, height] = [DECLARED, params[2], params[3]];
      if (code === 0x24 || code === 0x2d) x = 0;
      if (code === 0x2d) y += 6;
      if (code >= 0x3f) {
        const count = (command === 0x21 && params[0]) || 1;
        x += count;
        if (code > 0x3f) painted += count;
        if (sizing !== DECLARED) {
          sizing = BY_DATA;
          width = Math.max(width, x);
          if (code > 0x3f) height = Math.max(height, y + 32 - Math.clz32(code - 0x3f));
        }
      }
      endsInNewline = command === 0x2d;
      command = code;
      for (; param > 0; param--) params[param] = 0;
      params[0] = 0;
    }
  }
  if (isAllowed({ width, height }) && painted <= MAX_PAINTED) return { type: "sixel", width, height, endsInNewline };
}

/** The type and size that the start of a file states. A TIFF states its size last, and gets none here. */
function measureFile(data) {
  const digits = /^[A-Za-z0-9+/]*/.exec(data.slice(0, data.startsWith("/9j/") ? 512 << 10 : 64))[0];
  const head = atob(digits.slice(0, digits.length & ~3));
  const has = (at, text) => head.startsWith(text, at);
  const bytes = (at, length) => Array.from({ length }, (_, index) => head.charCodeAt(at + index));
  const append = (high, byte) => high * 256 + byte;
  const big = (at, length) => bytes(at, length).reduce(append);
  const little = (at, length) => bytes(at, length).reduceRight(append);
  const webp = (chunk) => has(0, "RIFF") && has(8, "WEBP") && has(12, chunk);
  const sized = (type, width, height) => (isAllowed({ width, height }) ? { type, width, height } : undefined);
  if (has(0, "II*\0")) return { type: "tiff", width: 0, height: 0 };
  if (has(0, "\x89PNG\r\n\x1a\n") && has(12, "IHDR")) return sized("png", big(16, 4), big(20, 4));
  if (has(0, "GIF8")) return sized("gif", little(6, 2), little(8, 2));
  if (webp("VP8 ")) return sized("webp", little(26, 2) % 0x4000, little(28, 2) % 0x4000);
  if (webp("VP8L")) return sized("webp", (little(21, 2) % 0x4000) + 1, (Math.floor(little(22, 3) / 64) % 0x4000) + 1);
  if (webp("VP8X")) return sized("webp", little(24, 3) + 1, little(27, 3) + 1);
  if (!has(0, "\xff\xd8\xff")) return;
  for (let at = 2; ; ) {
    const marker = big(at, 2);
    if (marker >= 0xffc0 && marker <= 0xffc2) return sized("jpeg", big(at + 7, 2), big(at + 5, 2));
    if (marker === 0xffff) at++;
    else if (marker >= 0xffe0 || [0xffc4, 0xffdb, 0xffdd].includes(marker)) at += 2 + big(at + 2, 2);
    else return;
  }
}

/** For `ARGUMENTS:BASE64`. `room` is the width from the cursor to the edge. */
function layOutFile(body, window, room) {
  const [list, data] = cut(body, ":");
  const { before, rest } = data === undefined ? {} : summary(data, 3);
  if (rest === undefined || byteLength(list) > MAX_ARGUMENT_BYTES) return;
  if (byteLength(list) + (before?.[0] ?? 0) + byteLength(rest) >= MAX_BYTES) return;
  const options = new Map(list.split(";").map((pair) => cut(pair, "=")).filter((pair) => pair.length === 2));
  const source = before ? { width: before[1], height: before[2] } : measureFile(data);
  const isUnstated = source?.width === 0 && source.height === 0;
  if (options.get("inline") !== "1" || !source || !(isUnstated || isAllowed(source))) return;

  const [width, height] = ["width", "height"].map((side) => {
    const asked = options.get(side) ?? "";
    if (asked.endsWith("px")) return number(asked.slice(0, -2));
    return asked.endsWith("%") ? Math.floor((number(asked.slice(0, -1)) * window[side]) / 100) : number(asked) * CELL[side];
  });
  const asWide = (width) => ({ width, height: Math.floor((source.height * width) / source.width) || 1 });
  const asHigh = (height) => ({ width: Math.floor((source.width * height) / source.height) || 1, height });
  let shown;
  if (width && height && (isUnstated || options.get("preserveAspectRatio") === "0")) shown = { width, height };
  else if (isUnstated) return;
  else if (height && !(width && asWide(width).height <= height)) shown = asHigh(height);
  else shown = asWide(width || Math.min(source.width, room));
  if (hasAllowedSides(shown)) return { source, shown, data, stays: options.get("doNotMoveCursor") === "1" };
}

/** The `{picture, row, col}` that a cell of one of xterm.js's own lines shows. */
export function tileAt(line, col) {
  const tile = line.getBg(col) & HAS_EXTENDED && !line.hasContent(col) ? line._extendedAttrs[col] : undefined;
  return tile?.picture?.data === undefined ? undefined : tile;
}

const cost = (picture) => Math.max(picture.data.length, LEAST_BYTES);

class Pictures {
  /** Oldest first. One that is dropped loses its `data`, as cells may still point to it. */
  all = [];
  bytes = 0;
  fileInParts;

  constructor(terminal) {
    this.terminal = terminal;
    this.core = terminal._core;
    this.input = terminal._core._inputHandler;
    terminal.parser.registerDcsHandler({ final: "q" }, (data) => this.sixel(data));
    terminal.parser.registerOscHandler(1337, (payload) => this.command(payload));
    for (const prefix of ["", "?"]) terminal.parser.registerCsiHandler({ prefix, final: "J" }, ([part]) => this.erasing(part));
    // A reset, by the program or before a snapshot, makes new buffers.
    let { normal } = this.core.buffers;
    terminal.buffer.onBufferChange(() => {
      if (normal === this.core.buffers.normal) return;
      normal = this.core.buffers.normal;
      this.fileInParts = undefined;
      this.keepOnly(() => false);
    });
  }

  sixel(received) {
    // Whether xterm.js passes DEL on depends on where a write ended.
    const data = received.replaceAll("\x7f", "");
    const source = measureSixel(data);
    if (source) this.place({ source, shown: source, data });
    return true;
  }

  command(payload) {
    const [name, body = ""] = cut(payload, "=");
    const fits = () => byteLength(body) <= MAX_BYTES;
    if (name === "File") this.file(body);
    else if (name === "MultipartFile" && fits()) this.fileInParts = { body: `${body}:`, bytes: byteLength(body) + 1 };
    else if (name === "FilePart" && this.fileInParts && fits()) {
      this.fileInParts.body += body;
      if ((this.fileInParts.bytes += byteLength(body)) > MAX_BYTES) this.fileInParts = undefined;
    } else if (name === "FileEnd" && !body) {
      if (this.fileInParts) this.file(this.fileInParts.body);
      this.fileInParts = undefined;
    } else if (name === "Picture") this.restorePicture(body);
    else if (name === "Tiles") this.restoreTiles(body);
    return true;
  }

  file(body) {
    const { cols, rows } = this.terminal;
    const room = Math.max(cols - this.core.buffer.x, 1) * CELL.width;
    const layout = layOutFile(body, { width: cols * CELL.width, height: rows * CELL.height }, room);
    if (layout) this.place(layout);
  }

  place({ source, shown, data, stays }) {
    const picture = data.startsWith("*") ? undefined : this.keep({ source, shown, data });
    const [{ buffer }, { cols, rows }] = [this.core, this.terminal];
    const [left, top] = [Math.min(buffer.x, cols - 1), buffer.y];
    const right = Math.min(left + Math.ceil(shown.width / CELL.width), cols);
    for (let row = 0; row * CELL.height < shown.height; row++) {
      if (!stays && row > 0) this.input.lineFeed();
      const y = stays ? top + row : buffer.y;
      if (y >= rows) break;
      buffer.lines.get(buffer.ybase + y).replaceCells(left, right, buffer.getNullCell(this.input._eraseAttrData()));
      this.layTiles(y, left, right, picture, row, 0);
    }
    if (source.endsInNewline && buffer === this.core.buffers.normal) this.input.lineFeed();
    if (!stays) buffer.x = source.type === "sixel" ? left : Math.min(right, cols - 1);
  }

  /** A tile is a blank cell's extended attributes, so xterm.js moves and erases it with the cell. */
  layTiles(y, left, right, picture, row, firstCol) {
    const line = this.core.buffer.lines.get(this.core.buffer.ybase + y);
    const Attributes = this.input._curAttrData.extended.constructor;
    this.input._dirtyRowTracker.markDirty(Math.max(y, 0));
    for (let x = left; picture && x < right; x++) {
      if (line.hasContent(x) || line.getWidth(x) !== 1) continue;
      line._data[3 * x + 2] |= HAS_EXTENDED;
      line._extendedAttrs[x] = Object.assign(new Attributes(), { picture, row, col: firstCol + x - left });
    }
  }

  restorePicture(body) {
    const [list, rest = ""] = cut(body, ";");
    const [[name, width, height] = [], [format, data]] = [numbers(list, 3), cut(rest, ":")];
    if (!hasAllowedSides({ width, height }) || !data || data.startsWith("*") || data.length > MAX_BYTES) return;
    const source = format === "sixel" ? measureSixel(data) : format === "file" && measureFile(data);
    if (source) this.keep({ name, source, shown: { width, height }, data });
  }

  restoreTiles(list) {
    const [name, row, col, at, count, up] = numbers(list, 6) ?? [];
    const y = this.core.buffer.y - up;
    if (this.core.buffer.ybase + y >= 0) this.layTiles(y, at, Math.min(at + count, this.terminal.cols), this.all.findLast((it) => it.name === name), row, col);
  }

  keep(picture) {
    if (this.bytes > BUDGET_BYTES) {
      const placed = new Set(Array.from(this.tiles(true), (tile) => tile.picture));
      this.keepOnly((it) => placed.has(it));
      let surplus = this.bytes - (BUDGET_BYTES * 3) / 4;
      this.keepOnly((it) => (surplus -= cost(it)) + cost(it) <= 0);
    }
    this.all.push(picture);
    this.bytes += cost(picture);
    this.onPicture?.();
    return picture;
  }

  keepOnly(stays) {
    for (const picture of this.all) if (!stays(picture)) picture.data = undefined;
    this.all = this.all.filter((picture) => picture.data !== undefined);
    this.bytes = this.all.reduce((sum, picture) => sum + cost(picture), 0);
  }

  *tiles(withHistory) {
    for (const { lines, ybase } of [this.core.buffers.normal, this.core.buffers.alt]) {
      for (let y = withHistory ? 0 : ybase; y < lines.length; y++) {
        const line = lines.get(y);
        for (const col in line._extendedAttrs) {
          const tile = tileAt(line, Number(col));
          if (tile) yield tile;
        }
      }
    }
  }

  /** With the screen goes a file that is unfinished, and with the history the pictures that began in it. */
  erasing(part) {
    const isNormal = this.terminal.buffer.active.type === "normal";
    if (part === 3 || (part === 2 && isNormal)) this.fileInParts = undefined;
    if (part !== 3 || !isNormal) return false;
    const begunHere = new Set([...this.tiles(false)].filter((tile) => tile.row === 0).map((tile) => tile.picture));
    this.keepOnly((picture) => begunHere.has(picture));
    this.input._dirtyRowTracker.markAllDirty();
    return false;
  }
}

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [500, 15_000];
let failures = 0;

/** Tries until it has come. A browser may remember that an address has failed, so each try takes another. */
async function late(file) {
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await import(`./${file}${failures ? `?${failures}` : ""}`);
    } catch {
      failures++;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
}

/** Takes pictures from here on. Their pixels are drawn once the scripts for that have come, which holds nothing up. */
export function attach(terminal) {
  const pictures = new Pictures(terminal);
  const startDrawing = async () => {
    pictures.onPicture = undefined;
    const [{ draw }, { decode }] = await Promise.all([late("pictures-canvas.js"), late("pictures-decode.js")]);
    if (terminal.element.isConnected) draw(terminal, { cell: CELL, tileAt, decode: (picture) => decode(picture, isAllowed, late) });
  };
  if (terminal.element) pictures.onPicture = startDrawing;
  return pictures;
}

/** Attaches, beginning with the sequence that xterm.js is waiting at. */
export function attachAt(terminal, data, isSixel) {
  attach(terminal)[isSixel ? "sixel" : "command"](data);
}
