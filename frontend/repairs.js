// Mends faults of xterm.js 6.0 that destroy text, or leave state that no snapshot could redraw.
// The page and the emulator's judge both load it, and the emulator behaves as the result does.

import { keepHistory } from "./history.js";

/** xterm.js counts through each of these one by one, so that a large number would stop the page for minutes. */
const MAX_COUNTS = {
  scrollUp: 500,
  scrollDown: 500,
  insertLines: 500,
  deleteLines: 500,
  cursorForwardTab: 500,
  cursorBackwardTab: 500,
  repeatPrecedingCharacter: 65_535,
};

let classesAreRepaired = false;

function repairClasses(pen) {
  // SGR 59 stores "no colour" as -1, which is read back as white.
  const extended = Object.getPrototypeOf(pen.extended);
  const { get, set } = Object.getOwnPropertyDescriptor(extended, "underlineColor");
  Object.defineProperty(extended, "underlineColor", {
    get,
    set(colour) {
      set.call(this, colour === -1 ? 0 : colour);
    },
  });
}

// Otherwise what a smaller window hides comes back in a larger one, and the next alternate screen has spare lines.
function dropWhatIsPastTheEdge({ normal, alt }, cols, rows) {
  for (const { tabs } of [normal, alt]) {
    for (const stop in tabs) if (stop >= cols) delete tabs[stop];
  }
  const blank = alt.getNullCell();
  for (let y = 0; y < alt.lines.length; y++) {
    const line = alt.lines.get(y);
    line.resize(cols, blank);
    if (line.getWidth(cols - 1) === 2) line.setCell(cols - 1, blank);
  }
  alt.lines.maxLength = rows;
  alt.savedX = Math.min(alt.savedX, cols - 1);
  alt.savedY = Math.min(alt.savedY, rows - 1);
}

function repairSequences(terminal, input, buffers) {
  const around = (name, repaired) => {
    const stock = input[name].bind(input);
    input[name] = (params, option) => repaired(() => stock(params, option), params, option);
  };
  for (const [name, most] of Object.entries(MAX_COUNTS)) {
    around(name, (stock, { params }) => {
      params[0] = Math.min(params[0], most);
      return stock();
    });
  }
  // With a wrap pending, the stop would lie past the edge.
  around("tabSet", (stock) => buffers.active.x >= terminal.cols || stock());

  // The saved row is counted from the oldest line, and so moves with the history's length. Here it is a row of the screen.
  const shiftSaved = (sign) => (buffers.active.savedY += sign * buffers.active.ybase);
  for (const name of ["saveCursor", "softReset"]) {
    around(name, (stock) => {
      stock();
      shiftSaved(-1);
      buffers.active.savedX = Math.min(buffers.active.savedX, terminal.cols - 1);
      return true;
    });
  }
  around("restoreCursor", (stock) => {
    shiftSaved(1);
    stock();
    shiftSaved(-1);
    return true;
  });

  // ED 1 in the last column unwraps a row of the history in place of the next one, or throws.
  around("eraseInDisplay", (stock, { params }, isSelective) => {
    if (params[0] !== 1) return stock();
    input._restrictCursor(terminal.cols);
    const { x, y, ybase, lines } = buffers.active;
    input._eraseInBufferLine(y, 0, x + 1, true, isSelective);
    if (x + 1 >= terminal.cols && y + 1 < terminal.rows) lines.get(ybase + y + 1).isWrapped = false;
    for (let above = 0; above < y; above++) input._resetBufferLine(above, isSelective);
    input._dirtyRowTracker.markRangeDirty(0, y);
    return true;
  });

  // In origin mode DECALN starts at the top of the region, and runs on past the last row.
  around("screenAlignmentPattern", (stock) => {
    const modes = terminal._core.coreService.decPrivateModes;
    const { origin } = modes;
    modes.origin = false;
    stock();
    modes.origin = origin;
    input._setCursor(0, 0);
    return true;
  });
}

export function repair(terminal) {
  const core = terminal._core;
  if (!classesAreRepaired) repairClasses(core._inputHandler._curAttrData);
  classesAreRepaired = true;
  keepHistory(terminal);
  repairSequences(terminal, core._inputHandler, core.buffers);
  terminal.onResize(({ cols, rows }) => dropWhatIsPastTheEdge(core.buffers, cols, rows));
}
