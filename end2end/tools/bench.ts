// Times Ctrl-C in a flood: from the key in Chromium until xterm.js has parsed the prompt.

import { cpus } from "node:os";
import { chromium, expect } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { Relay } from "../support/relay.ts";
import { PROMPT, Server } from "../support/server.ts";
import { Tab, type TerminalElement } from "../support/tab.ts";

const ROUNDS = 9;
const FLOODS = { yes: "yes", "a log": "seq -f 'line %.0f of a log that has a fair amount to say on each of its lines' 1 1e12" };
const LINKS = { loopback: Infinity, "1 Mbit/s": 1_000_000 };

/** Runs in the page, so that no round trip to the driver is counted. */
function timeInterrupt({ xterm }: TerminalElement, prompt: string): Promise<number> {
  return new Promise((done) => {
    const start = performance.now();
    const watching = xterm.onWriteParsed(() => {
      const { active } = xterm.buffer;
      if (!active.getLine(active.baseY + active.cursorY)?.translateToString().includes(prompt)) return;
      watching.dispose();
      done(performance.now() - start);
    });
    xterm.input("\x03");
  });
}

const server = await new Server().start();
const relay = await Relay.to(server.port);
const browser = await chromium.launch(launchOptions());
try {
  const tab = await new Tab(await browser.newPage({ viewport: { width: 1440, height: 900 } })).signIn(relay.url, server.password);
  console.log(`Ctrl-C to the prompt, ${ROUNDS} rounds, on ${cpus().length} × ${cpus()[0]?.model}`);
  for (const [link, bitsPerSecond] of Object.entries(LINKS)) {
    for (const [flood, command] of Object.entries(FLOODS)) {
      relay.bitsPerSecond = bitsPerSecond;
      const times = [];
      for (let round = 0; round < ROUNDS; round++) {
        await tab.run(command);
        // From a tenth of a second into the flood to nearly two, so that each phase of it is interrupted.
        await tab.page.waitForTimeout(100 + 200 * round);
        times.push(await tab.terminal.evaluate(timeInterrupt, PROMPT));
        await tab.run("clear");
        await expect.poll(() => tab.text(), { timeout: 30_000 }).toBe(PROMPT);
      }
      times.sort((a, b) => a - b);
      console.log(`${link.padEnd(9)} ${flood.padEnd(6)} median ${times[ROUNDS >> 1]?.toFixed(0)} ms, worst ${times.at(-1)?.toFixed(0)} ms`);
    }
  }
} finally {
  await browser.close();
  relay.close();
  await server.dispose();
}
