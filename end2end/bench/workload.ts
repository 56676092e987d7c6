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

  onBarePty(times = 1): Promise<number> {
    return onBarePty(new Array<string>(times).fill(this.path));
  }
}

export async function onBarePty(files: string[]): Promise<number> {
  return Number((await promisify(execFile)(join(dirname(BINARY), "bare-pty"), ["cat", ...files])).stdout);
}

const SCRIPTS = ["処理が完了しました", "ファイルを保存しています", "✅", "🚀", "👩‍💻", "café".normalize("NFD"), "저장했습니다", "สวัสดี", "…"];

/** Output of other shapes than the log's: each piece of it, by its number. */
export const SHAPES: Record<string, (index: number) => string> = {
  "OSC 8 links": (index) => `-rw-r--r-- 1 ada ada ${index % 9973} Jan  2 12:00 \x1b]8;;file://desk/home/ada/shop/src/part-${index}.rs\x07part-${index}.rs\x1b]8;;\x07\n`,
  "a true colour for each cell": (index) => `\x1b[38;2;${index % 256};${(index * 7) % 256};${(index >> 6) % 256}m\x1b[48;2;${(index * 3) % 256};40;${index % 199}m▀${index % 120 === 119 ? "\x1b[m\n" : ""}`,
  "CJK with emoji and marks": (index) => `${SCRIPTS[(Math.imul(index, 2654435761) >>> 8) % SCRIPTS.length]}${index % 10 === 9 ? "\n" : " "}`,
  "cursor motion": (index) => `\x1b[${1 + ((index * 7) % 40)};${1 + ((index * 13) % 110)}H${index % 1000}${index % 5 === 0 ? "\x1b[K" : ""}`,
};
