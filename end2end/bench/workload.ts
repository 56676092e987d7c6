import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { BINARY } from "../support/server.ts";

export const GRID = { cols: 120, rows: 40 };
const LEVELS = ["32mINFO ", "32mINFO ", "36mDEBUG", "33mWARN ", "1;31mERROR"];
const WORDS = "request handled cache miss worker started compiling module retry upstream timeout queue flushed".split(" ");

/** A line of about 100 columns, in five colours. */
export function logLine(index: number): string {
  const mixed = Math.imul(index + 1, 2654435761) >>> 0;
  const words = [3, 7, 11, 15, 19].map((shift) => WORDS[(mixed >>> shift) % WORDS.length]).join(" ");
  const time = new Date(1.8e12 + index * 7).toISOString();
  return `\x1b[2m${time}\x1b[0m \x1b[${LEVELS[mixed % 5]}\x1b[0m \x1b[34mservice::part${mixed % 40}\x1b[0m ${words} id=\x1b[35m${mixed.toString(16)}\x1b[0m`;
}

// eslint-disable-next-line no-control-regex -- it takes the colours out
export const plain = (text: string): string => text.replace(/\x1b\[[0-9;]*m/g, "");

/** A file of 50 MB. */
export class Log {
  readonly path: string;
  readonly lines: string[] = [];

  constructor(folder: string) {
    for (let bytes = 0; bytes < 50e6; bytes += (this.lines.at(-1)?.length ?? 0) + 1) this.lines.push(logLine(this.lines.length));
    this.path = join(folder, "log");
    writeFileSync(this.path, `${this.lines.join("\n")}\n`);
  }

  /** Whether a terminal's text has the end of this log, as far back as a history of 10,000 lines goes. */
  endsIn(text: string): boolean {
    return text.includes(plain(this.lines.slice(-10_000).join("\n")));
  }

  async onBarePty(times = 1): Promise<number> {
    return Number((await promisify(execFile)(join(dirname(BINARY), "bare-pty"), ["cat", ...new Array<string>(times).fill(this.path)])).stdout);
  }
}
