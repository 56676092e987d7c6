// The marks of OSC 133 as the page keeps them: on xterm.js's markers (`platform/xterm/markers.rs`).

import type { IMarker } from '@xterm/headless';
import { coreOf, type Terminal } from './xterm.ts';

type Mark = IMarker & { kind?: string; col?: number; failed?: boolean };

export class Marks {
  private readonly terminal: Terminal;

  constructor(terminal: Terminal) {
    this.terminal = terminal;
    terminal.parser.registerOscHandler(133, (payload) => {
      if (this.areShown()) this.add(payload.split(';'));
      return true;
    });
    for (const prefix of ['', '?']) {
      terminal.parser.registerCsiHandler({ prefix, final: 'J' }, ([part]) => {
        if (part === 3 && this.areShown()) this.all().forEach(([marker]) => marker.dispose());
        return false;
      });
    }
  }

  private areShown(): boolean {
    return this.terminal.buffer.active.type === 'normal';
  }

  private all(): [IMarker, string][] {
    const { markers } = coreOf(this.terminal).buffers.normal as unknown as { markers: Mark[] };
    const said = ({ kind = '', col, failed }: Mark) => (kind === 'D' ? `D${Number(failed)}@${col}` : kind);
    return markers.filter((marker) => marker.kind).map((marker) => [marker, said(marker)]);
  }

  private add([kind, code = '', col = '']: string[]): void {
    const replaced = { A: 'A', B: 'B', C: 'CD', D: 'D' }[kind];
    const marker = replaced && this.terminal.registerMarker(0);
    if (!marker) return;
    for (const [old, said] of this.all()) if (old.line === marker.line && replaced.includes(said[0])) old.dispose();
    const at = /^col=(\d+)$/.exec(col)?.[1] ?? this.terminal.buffer.active.cursorX;
    Object.assign(marker, { kind, col: Number(at), failed: !['', '0', '141'].includes(code) });
  }

  /** Each with its row, which is negative in the history. */
  describe(withHistory: boolean): string {
    const { ybase } = coreOf(this.terminal).buffers.normal;
    const shown = this.all().filter(([{ line }]) => withHistory || line >= ybase);
    return String(shown.map(([{ line }, said]) => `${line - ybase}:${said}`).sort());
  }
}
