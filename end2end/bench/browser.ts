// What Chromium shows. Times are taken in the page, so that no round trip to the driver is counted.

import assert from "node:assert";
import { type Browser, chromium, expect } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { Relay } from "../support/relay.ts";
import { PROMPT, type Server } from "../support/server.ts";
import { Tab, type TerminalElement } from "../support/tab.ts";
import { withTtyd, withZellij } from "./peers.ts";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, report } from "./report.ts";
import { marked } from "./shell.ts";
import { GRID, type Log } from "./workload.ts";

const ROUNDS = 9;
const SLOW_LINK = 1_000_000;
/** tsx wraps each named function in a call to this, also in code that is sent to the page. */
const NAMING = "void (globalThis.__name = (named) => named)";
const POLL_TIMEOUT = { timeout: 60_000 };

export interface Scene {
  browser: Browser;
  porthole: Porthole;
  server: Server;
  relay: Relay;
}

export const inChromium = (work: (scene: Scene) => Promise<void>): Promise<void> =>
  Porthole.with(async (porthole) => {
    const { server } = porthole;
    const [relay, browser] = [await Relay.to(server.port), await chromium.launch(launchOptions())];
    try {
      await work({ browser, porthole, server, relay });
    } finally {
      await browser.close();
      relay.close();
    }
  });

export async function signIn({ browser, server }: Scene, url: string): Promise<Tab> {
  const context = await browser.newContext();
  await context.addInitScript(NAMING);
  return fit(await new Tab(await context.newPage()).signIn(url, server.password));
}

/** Gives its window just the size for the benchmark's grid. */
async function fit(tab: Tab): Promise<Tab> {
  const size = { width: 1300, height: 800 };
  await tab.page.setViewportSize(size);
  await tab.page.evaluate(NAMING);
  await expect(async () => {
    const grid = await tab.grid();
    size.width += (GRID.cols - grid.cols) * 6;
    size.height += (GRID.rows - grid.rows) * 12;
    await tab.page.setViewportSize(size);
    expect(grid).toEqual(GRID);
  }).toPass({ intervals: [300], ...POLL_TIMEOUT });
  return tab;
}

/** Milliseconds from typing `input` to the first frame with `text` in the cursor's line or the one above. */
export function time(tab: Tab, input: string, text: string): Promise<number> {
  return tab.terminal.evaluate(
    ({ xterm }: TerminalElement, { input, text }) =>
      new Promise<number>((done) => {
        const start = performance.now();
        const watching = xterm.onWriteParsed(() => {
          const { active } = xterm.buffer;
          if (![0, 1].some((up) => active.getLine(active.baseY + active.cursorY - up)?.translateToString().includes(text))) return;
          watching.dispose();
          requestAnimationFrame(() => done(performance.now() - start));
        });
        xterm.input(input);
      }),
    { input, text },
  );
}

export function run(tab: Tab, command: string): Promise<number> {
  const { line, mark } = marked(command);
  return time(tab, line, mark);
}

const hasHistory = (tab: Tab, log: Log) => expect.poll(async () => log.endsIn(await tab.text()), POLL_TIMEOUT).toBe(true);

export const drawing = (log: Log): Promise<void> =>
  inChromium((scene) =>
    withTtyd(scene.server, (ttyd) =>
      withZellij(scene.server, scene.browser, async (zellij) => {
        const [ours, second, third, cat] = [await signIn(scene, scene.server.url), await fit(await ttyd.tab(scene.browser)), await fit(zellij), `cat ${log.path}`];
        const times = await inTurns(5, {
          bare: () => log.onBarePty(),
          ours: () => run(ours, cat).finally(() => hasHistory(ours, log)),
          ttyd: () => run(second, cat),
        });
        const bare = median(times.bare);
        report("the log, until the prompt shows in the browser", median(times.ours) / bare, "× bare", { most: 1.25, note: `bare: ${figure(bare)} ms` });
        report("  ttyd", median(times.ttyd) / bare, "× bare");
        // Zellij would take minutes over the whole of it.
        const head = `head -n 10000 ${log.path}`;
        const brief = await inTurns(3, { Porthole: () => run(ours, head), ttyd: () => run(second, head), Zellij: () => run(third, head) });
        for (const [name, results] of Object.entries(brief)) report(`its first 10,000 lines: ${name}`, median(results), "ms");
      }),
    ),
  );

export const interrupt = (log: Log): Promise<void> =>
  inChromium(async (scene) => {
    const tab = await signIn(scene, scene.relay.url);
    scene.relay.bitsPerSecond = SLOW_LINK;
    for (const [flood, command] of Object.entries({ "the log": `cat ${`${log.path} `.repeat(10)}`, yes: "yes" })) {
      const times = [];
      for (let round = 0; round < ROUNDS; round++) {
        await tab.run(command);
        // From a fifth of a second into the flood to nearly two, so that each phase of it is interrupted.
        await tab.page.waitForTimeout(200 + 200 * round);
        times.push(await time(tab, "\x03", PROMPT));
        await tab.run("clear");
        await expect.poll(() => tab.text(), POLL_TIMEOUT).toBe(PROMPT);
      }
      report(`Ctrl-C at 1 Mbit/s, in ${flood}`, median(times), "ms", { most: 500, note: `worst: ${figure(Math.max(...times))}` });
    }
  });

/** Runs in a page from its start, and notes the first frame that has the prompt. */
export function notePrompt(prompt: string): void {
  const watching = new MutationObserver(() => {
    if (!document.querySelector(".xterm-rows")?.textContent?.includes(prompt)) return;
    watching.disconnect();
    performance.mark("usable");
  });
  watching.observe(document, { childList: true, subtree: true });
}

export const reattach = (log: Log): Promise<void> =>
  inChromium(async (scene) => {
    const tab = await signIn(scene, scene.relay.url);
    await run(tab, `tail -n 11000 ${log.path}`);
    await tab.page.addInitScript(notePrompt, PROMPT);
    const reload = (bitsPerSecond: number) => async () => {
      scene.relay.bitsPerSecond = bitsPerSecond;
      await tab.page.reload({ waitUntil: "commit" });
      const usable = await tab.page.waitForFunction(() => performance.getEntriesByName("usable")[0]?.startTime, null, { polling: 500 });
      await hasHistory(tab, log);
      return Number(await usable.jsonValue());
    };
    const { fast, slow } = await inTurns(ROUNDS, { fast: reload(Infinity), slow: reload(SLOW_LINK) });
    report("a reload with 10,000 lines of history, to a usable screen", median(fast), "ms", { most: 300 });
    report("  at 1 Mbit/s", median(slow), "ms", { most: 1000 });
  });

export const loading = (): Promise<void> =>
  inChromium(async ({ browser, server, relay }) => {
    const context = await browser.newContext();
    const visit = async (arrive: (tab: Tab) => Promise<unknown>) => {
      const [tab, before] = [new Tab(await context.newPage()), relay.delivered];
      await arrive(tab);
      await tab.shows(PROMPT);
      await tab.page.waitForLoadState("networkidle");
      const fonts = await tab.page.evaluate(() => {
        const entries = performance.getEntriesByType("resource") as PerformanceResourceTiming[];
        return entries.reduce((sum, { name, transferSize }) => sum + (name.endsWith(".woff2") ? transferSize : 0), 0);
      });
      await tab.page.close();
      assert(relay.delivered > before);
      return (relay.delivered - before - fonts) / 1000;
    };
    report("first load, to a prompt, fonts aside", await visit((tab) => tab.signIn(relay.url, server.password)), "kB", { most: 420 });
    report("  a second visit", await visit((tab) => tab.page.goto(relay.url)), "kB", { most: 20 });
  });
