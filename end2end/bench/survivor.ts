import { expect } from "@playwright/test";
import WebSocket from "ws";
import { Viewer } from "../judge/viewer.ts";
import type { Porthole } from "./porthole.ts";
import { GRID, type Log, plain } from "./workload.ts";

const HISTORY = 10_000;

type Message = { type: "snapshot"; position: number; length: number; partial: boolean } | { type: "input-ack"; bytes: number } | { type: "error"; error: string };

export const below = (limit: number) => Math.floor(Math.random() * limit);

/** A client that resumes both ways, as docs/reference/protocol.md describes. */
export class Survivor {
  socket?: WebSocket;
  private screen = new Viewer(GRID, HISTORY);
  /** Counts a snapshot's bytes too, so it holds only from `whole` on; never while history is owed. */
  private position = 0;
  private whole = Infinity;
  private typed = "";
  private confirmed = 0;
  private stopped = false;

  constructor(private readonly porthole: Porthole, readonly id: string, private readonly name = "soak") {
    this.connect();
  }

  private connect(): void {
    if (this.stopped) return;
    const resume = this.position >= this.whole ? `&resume=${this.position}` : "";
    const url = `${this.porthole.socketUrl(this.id)}?clientId=${this.name}&input=${this.name}&inputOffset=${this.confirmed}${resume}`;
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

  get isConfirmed(): boolean {
    return this.confirmed === this.typed.length;
  }

  /** Waits until these are its last lines. */
  async shows(wanted: string[]): Promise<void> {
    const lastDifference = () => {
      // Reading them all at each look would hold up the snapshot that is waited for.
      const found = this.lines(this.lines(1)[0] === wanted.at(-1) && this.position >= this.whole ? wanted.length : 1);
      const line = wanted.findLastIndex((text, index) => text !== found[index - wanted.length + found.length]);
      return line < 0 ? undefined : { line, of: wanted.length, wanted: wanted[line], found: found[line - wanted.length + found.length] };
    };
    await expect.poll(lastDifference, { message: "a wrong screen", timeout: 60_000, intervals: [20, 50, 100] }).toBeUndefined();
  }
}

/** A shell that prints stretches of the log, and what its screen must then be. */
export class Printer {
  /** It shows that it is the same shell, and that no command was lost or doubled. */
  count = 0;
  private expected = ["begun"];

  constructor(readonly survivor: Survivor, private readonly log: Log) {
    // Readline would add a blank line to each command.
    survivor.type("set +o emacs; stty -echo; PS1=; count=0; echo; echo begun\r");
  }

  print(mostLines: number): void {
    const [from, length] = [below(100_000), 1 + below(mostLines)];
    this.survivor.type(`tail -n +${from + 1} ${this.log.path} | head -n ${length}; echo command $((++count))\r`);
    const printed = this.log.lines.slice(from, from + length).slice(-HISTORY).map(plain);
    this.expected = [...this.expected, ...printed, `command ${++this.count}`].slice(-HISTORY);
  }

  /** For when output may have been lost. */
  startAfresh(): void {
    this.survivor.type("printf '\\033c'; echo command $((++count))\r");
    this.expected = [`command ${++this.count}`];
  }

  async check(viewer = this.survivor): Promise<void> {
    await viewer.shows(this.expected.slice(-1));
    await viewer.shows(this.expected);
  }
}
