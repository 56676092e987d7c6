// Declares the bundled fonts. The page imports this once a terminal is drawn, and the browser then fetches a file
// when a character of its range is first shown.

const { document, FontFace, URL } = globalThis;

// Where ranges overlap, the last one is tried first.
const SUBSETS = {
  "cyrillic-ext": "U+460-52F,U+20B4",
  cyrillic: "U+400-45F,U+490-491,U+4B0-4B1,U+2116",
  greek: "U+370-3FF",
  vietnamese: "U+1A0-1B0,U+300-309,U+323,U+1EA0-1EF9",
  "latin-ext": "U+100-2FF,U+1E00-1E9F,U+20A0-20C0",
  latin: "U+0-FF,U+131,U+152-153,U+2000-206F,U+20AC,U+2122,U+2191,U+2193,U+2212",
};
// Private use, and the power symbols that Nerd Fonts brought to Unicode.
const SYMBOLS = "U+23FB-23FE,U+2B58,U+E000-F8FF,U+F0000-F1FFF";

// xterm.js keeps the widths and pictures of the glyphs that it has drawn.
function redraw() {
  for (const { xterm } of document.querySelectorAll(".pane-host")) {
    xterm?._core._renderService.handleCharSizeChanged();
    xterm?.clearTextureAtlas();
  }
}

function declare(family, file, descriptors) {
  const face = new FontFace(family, `url("${new URL(file, import.meta.url)}")`, { display: "swap", ...descriptors });
  document.fonts.add(face);
  // Without it, the system's font stays.
  face.loaded.then(redraw, () => {});
}

for (const [subset, unicodeRange] of Object.entries(SUBSETS)) {
  for (const weight of ["400", "700"]) {
    for (const style of ["normal", "italic"]) {
      declare("JetBrains Mono", `jetbrains-mono-${subset}-${weight}-${style}.woff2`, { unicodeRange, weight, style });
    }
  }
}
// Its symbols are an em wide, which is nearly two cells.
declare("Pure Nerd Font", "PureNerdFont.woff2", { unicodeRange: SYMBOLS, weight: "400 700", sizeAdjust: "85%" });
// Signs that coding agents draw, which a phone lacks or would show as emoji.
declare("Noto Signs", "noto-sans-symbols-symbols-400-normal.woff2", { unicodeRange: "U+23BE-23CC", weight: "400 700", sizeAdjust: "86%" });
declare("Noto Signs", "noto-sans-symbols-2-symbols-400-normal.woff2", { unicodeRange: "U+23F4-23FA", weight: "400 700", sizeAdjust: "72%" });
redraw();
