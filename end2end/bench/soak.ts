// Terminals at work while their sockets are cut and the server is killed at random. Each screen is checked against what was typed.

import assert from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "@playwright/test";
import WebSocket from "ws";
import { Viewer } from "../judge/viewer.ts";
import { Porthole } from "./porthole.ts";
import { figure, median, report } from "./report.ts";
import { GRID, type Log, plain } from "./workload.ts";

const MINUTES = Number(process.env.SOAK_MINUTES ?? 10);
const TERMINALS = 4;
const HISTORY = 10_000;

type Message = { type: "snapshot"; position: number; length: number; partial: boolean } | { type: "input-ack"; bytes: number } | { type: "error"; error: string };

const below = (limit: number) => Math.floor(Math.random() * limit);

/** A client that resumes both ways, as docs/protocol.md describes. */
class Survivor {
  socket?: WebSocket;
  private screen = new Viewer(GRID, HISTORY);
  /** Counts a snapshot's bytes too, so it holds only from `whole` on; never while history is owed. */
  private position = 0;
  private whole = Infinity;
  private typed = "";
  private confirmed = 0;
  private stopped = false;

  constructor(private readonly porthole: Porthole, readonly id: string) {
    this.connect();
  }

  private connect(): void {
    if (this.stopped) return;
    const resume = this.position >= this.whole ? `&resume=${this.position}` : "";
    const url = `${this.porthole.socketUrl(this.id)}?clientId=soak&input=soak&inputOffset=${this.confirmed}${resume}`;
    const socket = new WebSocket(url, { headers: this.porthole.headers });
    this.socket = socket;
    socket.on("open", () => socket.send(Buffer.from(this.typed.slice(this.confirmed))));
    socket.on("message", (frame: Buffer, isBinary) => this.receive(frame, isBinary));
    socket.on("error", () => undefined).on("close", () => setTimeout(() => this.connect(), below(300)));
  }

  private receive(frame: Buffer, isBinary: boolean): void {
    if (isBinary) {
      this.position += frame.length;
      return this.screen.write(frame);
    }
    const message = JSON.parse(String(frame)) as Message;
    if (message.type === "error") throw new Error(message.error);
    if (message.type === "input-ack") this.confirmed = message.bytes;
    if (message.type === "snapshot") {
      this.screen.terminal.dispose();
      this.screen = new Viewer(GRID, HISTORY);
      [this.position, this.whole] = [message.position - message.length, message.partial ? Infinity : message.position];
    }
  }

  type(text: string): void {
    this.typed += text;
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(Buffer.from(text));
  }

  lines(count: number): string[] {
    const { active } = this.screen.terminal.buffer;
    const end = active.baseY + active.cursorY;
    return Array.from({ length: Math.min(count, end) }, (_, up) => active.getLine(end - 1 - up)?.translateToString(true) ?? "").reverse();
  }

  stop(): void {
    this.stopped = true;
    this.socket?.terminate();
  }
}

/** Has a shell print stretches of the log, and gives the number of screens that it checked. */
async function work(survivor: Survivor, log: Log, isOver: () => boolean): Promise<number> {
  const lastDifference = (wanted: string[]) => {
    const found = survivor.lines(wanted.length);
    const line = wanted.findLastIndex((text, index) => text !== found[index - wanted.length + found.length]);
    return line < 0 ? undefined : { line, of: wanted.length, wanted: wanted[line], found: found[line - wanted.length + found.length] };
  };
  const shows = (lines: string[]) => expect.poll(() => lastDifference(lines), { message: "a wrong screen", timeout: 60_000 }).toBeUndefined();
  // Readline would add a blank line to each command.
  survivor.type("set +o emacs; stty -echo; PS1=; count=0; echo; echo begun\r");
  await shows(["begun"]);
  let [expected, count] = [["begun"], 0];
  while (!isOver()) {
    const [from, length] = [below(100_000), 1 + below([50, 5000, 200_000][below(3)] ?? 0)];
    // The count shows that it is the same shell, and that no command was lost or doubled.
    survivor.type(`tail -n +${from + 1} ${log.path} | head -n ${length}; echo command $((++count))\r`);
    const printed = log.lines.slice(from, from + length).slice(-HISTORY).map(plain);
    expected = [...expected, ...printed, `command ${++count}`].slice(-HISTORY);
    await shows(expected.slice(-1));
    await shows(expected);
    await sleep(below(1500));
  }
  return count;
}

export const soak = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    const survivors = await Promise.all(Array.from({ length: TERMINALS }, async () => new Survivor(porthole, await porthole.newTerminal())));
    const [end, memory, harm] = [performance.now() + MINUTES * 60_000, new Array<number>(), { cuts: 0, kills: 0 }];
    let hasFailed = false;
    const isOver = () => hasFailed || performance.now() > end;
    const chaos = (async () => {
      while (!isOver()) {
        await sleep(below(1000));
        memory.push(porthole.megabytes());
        if (below(30) > 0) {
          survivors[below(TERMINALS)]?.socket?.terminate();
          harm.cuts++;
        } else {
          await porthole.server.kill();
          await sleep(below(1000));
          await porthole.server.start();
          harm.kills++;
        }
      }
    })();
    try {
      const checked = (await Promise.all(survivors.map((survivor) => work(survivor, log, isOver)))).reduce((a, b) => a + b);
      assert(checked > 0 && harm.cuts > 0);
      report(`${MINUTES} minutes' soak: screens checked, all right`, checked, "", { note: `${harm.cuts} cuts, ${harm.kills} kills` });
      const fifths = [0, 1, 2, 3, 4].map((part) => median(memory.slice((part * memory.length) / 5, ((part + 1) * memory.length) / 5)));
      report("  memory in its last fifth", fifths[4] ?? NaN, "MB", { note: `each fifth: ${fifths.map(figure).join(", ")}` });
    } finally {
      hasFailed = true;
      await chaos;
      survivors.forEach((survivor) => survivor.stop());
    }
  });
