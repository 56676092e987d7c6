// An xterm.js, with a record of what it does outside its buffers.

import { Keyboard } from './keyboard.ts';
import { Marks } from './marks.ts';
import { loadPictures } from './pictures.ts';
import { unsafeTail } from './repairs.ts';
import { type ColorRequest, type Core, coreOf, createTerminal, type Layout, type Size, type Terminal } from './xterm.ts';

const FIRST_SPECIAL_COLOR = 256;

export class Viewer {
  readonly terminal: Terminal;
  readonly core: Core;
  readonly keyboard: Keyboard;
  /** The colours that the program has set, by index. */
  readonly palette = new Map<number, string>();
  /** Every link ever opened, by xterm.js's number for it. */
  readonly links = new Map<number, string>();
  /** Bells, clipboard writes and colour queries. */
  readonly effects: string[] = [];
  readonly marks: Marks;
  replies = '';
  private held: Uint8Array = new Uint8Array();

  constructor(size: Size, historyLines: number) {
    this.terminal = createTerminal(size, historyLines);
    this.core = coreOf(this.terminal);
    this.keyboard = new Keyboard(this.terminal);
    loadPictures(this.terminal);
    this.marks = new Marks(this.terminal);
    this.terminal.onData((data) => (this.replies += data));
    this.terminal.onBell(() => this.effects.push('bell'));
    this.terminal.parser.registerOscHandler(52, () => this.effects.push('clipboard') > 0);
    // The keeper alone answers for mode 2027. This is what it must say, going by the page's own state.
    this.terminal.parser.registerCsiHandler({ prefix: '?', intermediates: '$', final: 'p' }, ([mode]) => {
      if (mode === 2027) this.replies += `\x1b[?2027;${this.core.coreService.decPrivateModes.graphemes ? 1 : 2}$y`;
      return mode === 2027;
    });
    // The page takes the title from the keeper, which drops it when the screen is cleared.
    const dropTitle = (isCleared: boolean) => {
      if (isCleared) this.core._inputHandler._windowTitle = '';
      return false;
    };
    for (const prefix of ['', '?']) {
      this.terminal.parser.registerCsiHandler({ prefix, final: 'J' }, ([part]) =>
        dropTitle(part === 3 || (part === 2 && this.terminal.buffer.active.type === 'normal')),
      );
    }
    this.terminal.parser.registerEscHandler({ final: 'c' }, () => dropTitle(true));
    this.core._inputHandler.onColor((requests) => requests.forEach((request) => this.color(request)));

    const service = this.core._oscLinkService;
    const register = service.registerLink.bind(service);
    service.registerLink = (link) => {
      const number = register(link);
      this.links.set(number, JSON.stringify([link.id, link.uri]));
      return number;
    };
  }

  /** What the browser's theme service does with a request; the headless build has none. */
  private color({ type, index, color }: ColorRequest): void {
    if (type === 0) this.effects.push('colour query');
    else if (index === undefined) {
      for (let each = 0; each < FIRST_SPECIAL_COLOR; each++) this.palette.delete(each);
    } else if (type === 1) this.palette.set(index, String(color));
    else this.palette.delete(index);
  }

  resize({ cols, rows }: Size, layout: Layout): void {
    (this.terminal as unknown as { resizeAs(cols: number, rows: number, layout: Layout): void }).resizeAs(cols, rows, layout);
  }

  /** Parses at once what `Terminal.write` would parse on a timer. */
  write(bytes: Uint8Array): void {
    const all = Buffer.concat([this.held, bytes]);
    const begun = this.core._inputHandler._utf8Decoder.interim.filter((byte) => byte !== 0);
    const safe = Math.max(all.length - unsafeTail(Buffer.concat([begun, all])), 0);
    this.held = all.subarray(safe);
    this.core._inputHandler.parse(all.subarray(0, safe));
  }
}
