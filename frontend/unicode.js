// Widths and grapheme clusters for xterm.js, by the rules of `crates/screen/src/cluster.rs`, and mode 2027 to choose.
// The page and the emulator's judge both load it. It is JavaScript as xterm.js calls it for every character.

import runs from "./unicode-table.js";

const [EXTEND, MARK, JOINER, LINKER, FLAG, PICTURE, CONSONANT, KEY, WIDENED] = [1, 2, 3, 4, 5, 6, 7, 8, 9];
// The tail of a cluster is the kind that it starts with, or one of these.
const [CLOSED, JOINED_PICTURE, LINKED_CONSONANT] = [0, 1, 2];

const table = new Uint8Array(0x110000);
let end = 0;
for (const run of runs.match(/\w+/g)) table.fill(parseInt(run[0], 36), end, (end += parseInt(run.slice(1), 36)));

const wcwidth = (code) => table[code] % 3;

function joined(tail, kind, own) {
  if (tail === FLAG && kind === FLAG) return CLOSED;
  if (tail === PICTURE && kind === JOINER) return JOINED_PICTURE;
  if (tail === PICTURE ? kind === EXTEND || kind === LINKER : tail === JOINED_PICTURE && kind === PICTURE) return PICTURE;
  if (tail === CONSONANT || tail === LINKED_CONSONANT) {
    if (kind === LINKER) return LINKED_CONSONANT;
    if (kind === EXTEND || kind === JOINER) return tail;
    if (kind === CONSONANT && tail === LINKED_CONSONANT) return CONSONANT;
  }
  if (own === 0 || kind === EXTEND || kind === MARK || kind === JOINER || kind === LINKER) return CLOSED;
}

// A step is packed as xterm.js has it: the tail, two bits of width, and one that says "joins".
function step(code, before, graphemes) {
  const own = wcwidth(code);
  const open = (before >> 1) & 3;
  if (!graphemes) return own ? own << 1 : open && (open << 1) | 1;
  const kind = (table[code] - own) / 3;
  const tail = before >> 3;
  const next = open ? joined(tail, kind, own) : undefined;
  if (next === undefined) return kind === WIDENED ? 2 << 1 : ((kind < FLAG ? CLOSED : kind) << 3) | (own << 1);
  const isEmoji = code === 0xfe0f && (tail === PICTURE || tail === KEY);
  return (next << 3) | ((isEmoji ? 2 : Math.min(open + own, 2)) << 1) | 1;
}

export function useUnicode({ unicode, parser, _core: { coreService } }) {
  // Kept with xterm.js's own modes, so that its resets end it.
  const charProperties = (code, before) => step(code, before, coreService.decPrivateModes.graphemes);
  unicode.register({ version: "porthole", wcwidth, charProperties });
  unicode.activeVersion = "porthole";
  for (const final of "hl") {
    parser.registerCsiHandler({ prefix: "?", final }, (modes) => {
      if (modes.includes(2027)) coreService.decPrivateModes.graphemes = final === "h" || undefined;
      return false;
    });
  }
}
