import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import type { Browser } from "@playwright/test";
import type { Terminal } from "@xterm/xterm";
import { PROMPT, type Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";
import { type Framing, Shell } from "./shell.ts";
import { GRID } from "./workload.ts";

const file = (path: string) => resolve(import.meta.dirname, path);

const FRAMING: Framing = {
  wrap: (input) => JSON.stringify(["stdin", input]),
  unwrap(frame) {
    const [kind, text] = JSON.parse(String(frame)) as [string, string];
    return kind === "stdout" ? Buffer.from(text) : undefined;
  },
};

/** Runs in the page: what terminado's own demo does, with our version of xterm.js. */
function connect({ cols, rows }: typeof GRID): void {
  const xterm = new (window as unknown as { Terminal: typeof Terminal }).Terminal({ cols, rows, scrollback: 10_000 });
  const socket = new WebSocket(`ws://${location.host}/socket`);
  xterm.open(Object.assign(document.body, { xterm }));
  document.body.dataset.testid = "terminal";
  xterm.onData((data) => socket.send(JSON.stringify(["stdin", data])));
  socket.addEventListener("open", () => socket.send(JSON.stringify(["set_size", rows, cols])));
  socket.addEventListener("message", ({ data }: MessageEvent<string>) => {
    const [kind, text] = JSON.parse(data) as [string, string];
    if (kind === "stdout") xterm.write(text);
  });
}

/** Jupyter's terminal server. */
export class Terminado {
  private constructor(private readonly host: string) {}

  /** Runs `work` with one whose shells are like those of `server`. */
  static async with(server: Server, work: (terminado: Terminado) => Promise<void>): Promise<void> {
    const child = spawn(file("../../.tools/python/bin/python"), [file("terminado_server.py")], { env: server.env, stdio: ["ignore", "pipe", "inherit"] });
    try {
      await work(new Terminado(`127.0.0.1:${Number(await once(child.stdout, "data"))}`));
    } finally {
      child.kill();
    }
  }

  async shell(): Promise<Shell> {
    const shell = await Shell.open(`ws://${this.host}/socket`, FRAMING);
    shell.socket.send(JSON.stringify(["set_size", GRID.rows, GRID.cols]));
    return shell;
  }

  async tab(browser: Browser): Promise<Tab> {
    const tab = new Tab(await browser.newPage());
    await tab.page.goto(`http://${this.host}/`);
    await tab.page.addStyleTag({ path: file("../../node_modules/@xterm/xterm/css/xterm.css") });
    await tab.page.addScriptTag({ path: file("../../node_modules/@xterm/xterm/lib/xterm.js") });
    await tab.page.evaluate(connect, GRID);
    await tab.shows(PROMPT);
    return tab;
  }
}
