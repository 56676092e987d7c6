// A headless xterm.js set up like the page's, and types for the internals that the judge reads.

import headless from '@xterm/headless';

const fromPage = async (file: string) =>
  (await import(new URL(`../../frontend/${file}`, import.meta.url).href)) as Record<string, (it: Terminal) => void>;
const [{ useUnicode }, { repair }] = await Promise.all(['unicode.js', 'repairs.js'].map(fromPage));

export type Terminal = headless.Terminal;

/** What the emulator has decided in a resize. */
export interface Layout {
  addedRows: number;
  cursor: number[];
  savedCursor: number[];
}

export interface Size {
  cols: number;
  rows: number;
}

/** A flag of the foreground word, and one of the background word. */
export const UNDERLINE = 0x10000000;
export const HAS_EXTENDED = 0x10000000;

export interface Attributes {
  fg: number;
  bg: number;
  extended: Extended;
}

export interface Extended {
  _ext: number;
  urlId: number;
}

export interface Line {
  length: number;
  isWrapped: boolean;
  /** Three words a cell: content, foreground, background. */
  _data: Uint32Array;
  _combined: Record<number, string>;
  _extendedAttrs: Record<number, Extended>;
  getString(col: number): string;
  getWidth(col: number): number;
}

export interface Lines {
  length: number;
  maxLength: number;
  get(index: number): Line;
}

export type Charset = Record<string, string> | undefined;

export interface Grid {
  lines: Lines;
  x: number;
  y: number;
  ybase: number;
  scrollTop: number;
  scrollBottom: number;
  tabs: Record<number, boolean | undefined>;
  savedX: number;
  savedY: number;
  savedCurAttrData: Attributes;
  savedCharset: Charset;
}

export interface Link {
  id?: string;
  uri: string;
}

/** `type` is 0 for a query, 1 to set and 2 to restore; indexes past 255 are OSC 10, 11 and 12. */
export interface ColorRequest {
  type: 0 | 1 | 2;
  index?: number;
  color?: number[];
}

export interface Core {
  buffers: { normal: Grid; alt: Grid; active: Grid };
  unicodeService: { wcwidth(code: number): number; charProperties(code: number, before: number): number };
  coreService: { isCursorHidden: boolean; modes: object; decPrivateModes: Record<string, unknown>; triggerDataEvent(data: string): void };
  coreMouseService: { activeProtocol: string; activeEncoding: string };
  _charsetService: { charset: Charset; glevel: number; _charsets: Charset[] };
  _oscLinkService: { registerLink(link: Link): number; getLinkData(id: number): Link | undefined };
  _inputHandler: {
    _curAttrData: Attributes;
    _windowTitle: string;
    _utf8Decoder: { interim: Uint8Array };
    _parser: { currentState: number; precedingJoinState: number };
    parse(bytes: Uint8Array): void;
    onColor(listener: (requests: ColorRequest[]) => void): void;
  };
}

/** As published, until `createTerminal` has repaired the classes of this process. */
export function stockTerminal(size: Size, scrollback: number): Terminal {
  return new headless.Terminal({ ...size, scrollback, allowProposedApi: true, logLevel: 'off' });
}

export function createTerminal(size: Size, scrollback: number): Terminal {
  const terminal = stockTerminal(size, scrollback);
  useUnicode(terminal);
  repair(terminal);
  return terminal;
}

export function coreOf(terminal: Terminal): Core {
  return (terminal as unknown as { _core: Core })._core;
}
