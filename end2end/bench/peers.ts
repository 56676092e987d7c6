// ttyd and Zellij's web server, with shells like those of one of our servers.

import { execFileSync, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Browser, type Page, expect } from "@playwright/test";
import WebSocket from "ws";
import { accepts, freePort } from "../support/ports.ts";
import { PROMPT, type Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";
import { type Framing, Shell } from "./shell.ts";
import { GRID } from "./workload.ts";

const program = (name: string) => resolve(import.meta.dirname, "../../.tools/peers/bin", name);

/** Its first byte is `0` in a frame of input or output. */
const TTYD: Framing = { wrap: (input) => Buffer.from(`0${input}`), unwrap: (frame) => (frame[0] === 0x30 ? frame.subarray(1) : undefined) };

const ZELLIJ = `show_startup_tips false; show_release_notes false; pane_frames false; default_layout "compact"; default_shell "bash"`;

async function running(server: Server, name: string, words: (port: string) => string[], work: (host: string) => Promise<void>): Promise<void> {
  const port = await freePort();
  const child = spawn(program(name), words(String(port)), { env: { ...server.env, XDG_RUNTIME_DIR: server.home }, cwd: server.home, stdio: "ignore" });
  try {
    await expect.poll(() => accepts(port)).toBe(true);
    await work(`127.0.0.1:${port}`);
  } finally {
    child.kill();
  }
}

/** Both keep their xterm.js in `window.term`. */
async function asTab(page: Page): Promise<Tab> {
  await page.waitForFunction("window.term");
  await page.evaluate("document.body.xterm = window.term; document.body.dataset.testid = 'terminal'");
  const tab = new Tab(page);
  await tab.shows(PROMPT);
  return tab;
}

export interface Ttyd {
  shell(): Promise<Shell>;
  tab(browser: Browser): Promise<Tab>;
}

/** As we do, it draws with the DOM. */
export const withTtyd = (server: Server, work: (ttyd: Ttyd) => Promise<void>): Promise<void> =>
  running(server, "ttyd", (port) => ["-i", "127.0.0.1", "-p", port, "-W", "-t", "rendererType=dom", "-t", "scrollback=10000", "bash", "-l"], (host) =>
    work({
      shell() {
        const socket = new WebSocket(`ws://${host}/ws`, "tty", { perMessageDeflate: false });
        socket.on("open", () => socket.send(JSON.stringify({ AuthToken: "", columns: GRID.cols, rows: GRID.rows })));
        return Shell.over(socket, TTYD);
      },
      async tab(browser) {
        const page = await browser.newPage();
        await page.goto(`http://${host}/`);
        return asTab(page);
      },
    }),
  );

export async function withZellij(server: Server, browser: Browser, work: (tab: Tab) => Promise<void>): Promise<void> {
  server.bash("mkdir -p .config/zellij; cp .bash_profile .bashrc");
  writeFileSync(join(server.home, ".config/zellij/config.kdl"), ZELLIJ.replaceAll("; ", "\n"));
  const zellij = (...words: string[]) => execFileSync(program("zellij"), words, { env: { ...server.env, XDG_RUNTIME_DIR: server.home }, encoding: "utf8" });
  const token = /[0-9a-f-]{36}/.exec(zellij("web", "--create-token"))?.[0];
  await running(server, "zellij", (port) => ["web", "--port", port], async (host) => {
    const page = await browser.newPage();
    // Without a GPU its WebGL would be drawn in software, which is slower than the DOM.
    await page.route("**/addon-webgl.js", (route) => route.fulfill({ contentType: "text/javascript", body: "window.WebglAddon = { WebglAddon: class { activate() {} dispose() {} onContextLoss() {} } }" }));
    await page.request.post(`http://${host}/command/login`, { data: { auth_token: token, remember_me: true } });
    await page.goto(`http://${host}/bench`);
    try {
      await work(await asTab(page));
    } finally {
      zellij("kill-all-sessions", "--yes");
    }
  });
}
