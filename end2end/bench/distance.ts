// Bytes and round trips on a far link.

import { setTimeout as sleep } from "node:timers/promises";
import { PROMPT } from "../support/server.ts";
import { Tab, type TerminalElement } from "../support/tab.ts";
import { type Scene, inChromium, notePrompt, run, signIn } from "./browser.ts";
import { figure, inTurns, median, report } from "./report.ts";
import type { Log } from "./workload.ts";

export const ROUND_TRIP = 200;
const ROUNDS = 5;

/** Runs `step` with and without the delay. What the delay adds is a count of round trips, with the computing left out. */
async function count({ relay }: Scene, name: string, most: number, step: () => Promise<number>): Promise<void> {
  const at = (roundTrip: number) => async () => {
    await sleep(2 * ROUND_TRIP);
    relay.roundTrip = roundTrip;
    return step();
  };
  const { near, far } = await inTurns(ROUNDS, { near: at(0), far: at(ROUND_TRIP) });
  const trips = Math.round((10 * (median(far) - median(near))) / ROUND_TRIP) / 10;
  report(name, trips, "trips", { most, note: `${figure(median(far))} ms; on loopback ${figure(median(near))}` });
}

/** Milliseconds from a click on the terminal's row until it shows `text`. */
const switchTo = (tab: Tab, label: string, text: string): Promise<number> =>
  tab.button(label).evaluate(
    (row: HTMLElement, text) =>
      new Promise<number>((done) => {
        const start = performance.now();
        const look = () => (document.querySelector("[data-testid=terminal] .xterm-rows")?.textContent?.includes(text) ? done(performance.now() - start) : requestAnimationFrame(look));
        row.click();
        requestAnimationFrame(look);
      }),
    text,
  );

const mark = async (tab: Tab, name: string): Promise<number> =>
  Number(await (await tab.page.waitForFunction((name) => performance.getEntriesByName(name)[0]?.startTime, name, { polling: 200 })).jsonValue());

export const trips = (log: Log): Promise<void> =>
  inChromium(async (scene) => {
    const { browser, server, relay } = scene;
    const tab = await signIn(scene, relay.url);
    const api = (route: string, data: object) => tab.call("POST", `${server.url}/api/sessions${route}`, data);
    const open = async (label: string) => {
      const { id } = (await (await api("", { label })).json()) as { id: string };
      await api(`/${id}/run`, { command: `tail -n 11000 ${log.path}; echo ${label}.` });
      return id;
    };
    const home = async () => {
      await switchTo(tab, "bash 1", PROMPT);
      await sleep(3 * ROUND_TRIP);
    };
    let serial = 0;

    const seen = await open("seen");
    await switchTo(tab, "seen", "seen.");
    await count(scene, "a terminal seen before, until it shows", 0.1, () => home().then(() => switchTo(tab, "seen", "seen.")));
    await count(scene, "  until it is live", 1, async () => {
      await home();
      await api(`/${seen}/run`, { command: `echo news-${++serial}.` });
      return switchTo(tab, "seen", `news-${serial}.`);
    });
    await count(scene, "a terminal not yet seen", 1.5, async () => {
      await Promise.all([home(), open(`new-${++serial}`)]);
      return switchTo(tab, `new-${serial}`, `new-${serial}.`);
    });
    await tab.page.addInitScript(notePrompt, PROMPT);
    await count(scene, "a reload, to a usable screen", 2, () => tab.page.reload({ waitUntil: "commit" }).then(() => mark(tab, "usable")));

    const changes = await inTurns(ROUNDS, { told: () => changeNetwork(scene, tab, false), refused: () => changeNetwork(scene, tab, true) });
    report("a change of network, until typing echoes again", median(changes.told) - ROUND_TRIP, "ms", { most: 1000, note: "less the echo's own round trip" });
    report("  after 10 s of none, with no word from the browser", median(changes.refused) - ROUND_TRIP, "ms", { most: 1000 });
    await tab.page.context().close();

    const visit = async (signsIn: boolean) => {
      const visitor = new Tab(await (await browser.newContext()).newPage());
      await visitor.page.addInitScript(notePrompt, PROMPT);
      await visitor.page.goto(relay.url, { waitUntil: signsIn ? "networkidle" : "commit" });
      let time = await mark(visitor, "first-contentful-paint");
      if (signsIn) {
        await visitor.page.getByLabel("Password", { exact: true }).fill(server.password);
        time = await visitor.page.evaluate(() => (document.forms[0]?.requestSubmit(), performance.now()));
        time = (await mark(visitor, "usable")) - time;
        for (const { id } of JSON.parse(server.command(["ls", "--json"])) as { id: string }[]) await visitor.call("DELETE", `${server.url}/api/sessions/${id}`);
      }
      await visitor.page.context().close();
      return time;
    };
    await visit(true);
    await count(scene, "a first visit, to the sign-in form", 2, () => visit(false));
    await count(scene, "  from Enter to the prompt of a first terminal", 3, () => visit(true));
  });

/** Milliseconds from the new network's working until a key that waits has its echo. */
async function changeNetwork({ relay }: Scene, tab: Tab, isRefused: boolean): Promise<number> {
  await sleep(1000);
  if (isRefused) {
    relay.down = true;
    relay.cut();
    await sleep(10_000);
    relay.down = false;
  } else relay.silence();
  return tab.terminal.evaluate(
    ({ xterm }: TerminalElement, isTold) =>
      new Promise<number>((done) => {
        const [start, col] = [performance.now(), xterm.buffer.active.cursorX];
        if (isTold) window.dispatchEvent(new Event("online"));
        xterm.input("x");
        xterm.onWriteParsed(() => xterm.buffer.active.cursorX > col && done(performance.now() - start));
      }),
    !isRefused,
  );
}

export const compression = (log: Log): Promise<void> =>
  inChromium(async (scene) => {
    const { server, relay } = scene;
    const [tab, command] = [await signIn(scene, relay.url), `head -n 1300 ${log.path}`];
    const size = Number(server.bash(`${command} | wc -c`));
    // The relay counts every byte, so the log's fonts come first.
    await run(tab, command);
    for (const [name, link] of Object.entries({ "at 200 ms": { roundTrip: ROUND_TRIP }, "at 1 Mbit/s": { bitsPerSecond: 1e6 } })) {
      Object.assign(relay, { roundTrip: 0, bitsPerSecond: Infinity }, link);
      await tab.reload();
      await sleep(3000);
      const before = relay.delivered;
      await run(tab, command);
      await sleep(2000);
      report(`${figure(size / 1000)} kB of the log, ${name}`, (100 * (relay.delivered - before)) / size, "% sent", { most: 30 });
    }
  });
