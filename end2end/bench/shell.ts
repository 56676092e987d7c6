import { once } from "node:events";
import WebSocket from "ws";
import { PROMPT } from "../support/server.ts";

/** What is looked for lies at the end of the output, so searching costs the client little. */
const TAIL = 2048;
let commands = 0;

/** A command line that ends by printing `mark`, which the line itself does not contain. */
export function marked(command: string): { line: string; mark: string } {
  return { line: `${command}; echo done-"${++commands}".\r`, mark: `done-${commands}.` };
}

/** How a server wraps terminal bytes. */
export interface Framing {
  wrap(input: string): Buffer | string;
  unwrap(frame: Buffer, isBinary: boolean): Buffer | undefined;
}

/** The simplest client: it reads every frame and draws nothing. */
export class Shell {
  bytes = 0;
  private tail = "";
  private onOutput = (): void => undefined;

  private constructor(
    readonly socket: WebSocket,
    private readonly framing: Framing,
  ) {
    socket.on("message", (frame: Buffer, isBinary) => {
      const output = framing.unwrap(frame, isBinary);
      if (!output) return;
      this.bytes += output.length;
      this.tail = this.tail.slice(-TAIL) + output.subarray(-TAIL).toString("latin1");
      this.onOutput();
    });
  }

  static open(url: string, framing: Framing, headers = {}): Promise<Shell> {
    return Shell.over(new WebSocket(url, { headers, perMessageDeflate: false }), framing);
  }

  static async over(socket: WebSocket, framing: Framing): Promise<Shell> {
    const shell = new Shell(socket, framing);
    await Promise.race([shell.shows(PROMPT), once(shell.socket, "close").then(() => Promise.reject(new Error(`${socket.url} closed`)))]);
    return shell;
  }

  shows(text: string): Promise<void> {
    return new Promise((done) => {
      this.onOutput = () => void (this.tail.includes(text) && done());
      this.onOutput();
    });
  }

  /** Milliseconds from typing `input` until the output has `text`. */
  async time(input: string, text: string): Promise<number> {
    const start = performance.now();
    this.tail = "";
    this.socket.send(this.framing.wrap(input));
    await this.shows(text);
    return performance.now() - start;
  }

  run(command: string): Promise<number> {
    const { line, mark } = marked(command);
    return this.time(line, mark);
  }
}
