// Each other feature as its user calls it, small and at ten times the size.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect } from "@playwright/test";
import { BINARY, PROMPT } from "../support/server.ts";
import type { Tab } from "../support/tab.ts";
import { type Scene, inChromium, run, signIn } from "./browser.ts";
import { figure, inTurns, median, report, timed } from "./report.ts";
import type { Log } from "./workload.ts";

/** Readies its scene at `factor` times the small size, and gives each way to use it, which gives its time. */
type Feature = (scene: Scene, tab: Tab, factor: number, log: Log) => Promise<Record<string, () => Promise<number>>>;

/** Looks at each frame, where Playwright's own waits would back off. */
const shown = (tab: Tab, selector: string, text = "") =>
  tab.page.waitForFunction(([selector = "", text = ""]) => [...document.querySelectorAll(selector)].some((it) => it.textContent?.includes(text)), [selector, text]);

const api = ({ porthole }: Scene, route: string) => () => timed(async () => (await porthole.call(route)).arrayBuffer());
const command = ({ server }: Scene, ...words: string[]) => () => timed(() => Promise.resolve(server.command(words)));

/** Has the page show a file, by `porthole open`. */
const opening = (scene: Scene, tab: Tab, name: string, selector: string) => () =>
  timed(() => (scene.server.command(["open", `${scene.server.home}/${name}`]), shown(tab, selector))).finally(() => tab.button("Close the files").click());

const FEATURES: Record<string, Feature> = {
  async "1,000 lines of history"(scene, tab, factor, log) {
    await run(tab, `tail -n ${1000 * factor} ${log.path}`);
    const attach = async () => {
      const child = spawn("script", ["-qc", `stty cols 120 rows 40; ${BINARY} attach --watch`, "/dev/null"], { env: { ...scene.server.env, TERM: "xterm-256color" } });
      await new Promise<void>((done) => child.stdout.on("data", (data: Buffer) => data.includes(PROMPT) && done()));
      child.kill();
      void once(child, "exit");
    };
    const search = async () => {
      await tab.button("Search").click();
      const time = await timed(() => tab.page.keyboard.insertText("ERROR").then(() => shown(tab, ".search-count", " of ")));
      await tab.page.getByLabel("Search the terminal").clear();
      return tab.page.keyboard.press("Escape").then(() => time);
    };
    return { attach: () => timed(attach), "read --history": command(scene, "read", "bash 1", "--history"), "search, in the page": search, "search, by the API": api(scene, "search?q=absent") };
  },
  "a folder of 5,000 files"(scene, tab, factor) {
    scene.server.bash(`seq -f file-%g.txt ${5000 * factor} | xargs touch`);
    const panel = () => timed(() => tab.button("Files").click().then(() => shown(tab, "[role=option]", "file-1"))).finally(() => tab.button("Close the files").click());
    return Promise.resolve({ "the file panel": panel, "by the API": api(scene, "files/list?path=") });
  },
  "a text of 400 kB"(scene, tab, factor) {
    scene.server.bash(`seq -f 'let value_%g = compute(41) + "text";' ${10_000 * factor} > code.rs`);
    return Promise.resolve({ "the editor": opening(scene, tab, "code.rs", ".cm-line"), "by the API": api(scene, "files/content?path=code.rs") });
  },
  "a sixel picture of 0.1 megapixels"(scene, tab, factor) {
    scene.server.bash(`{ printf '\\033Pq#0;2;90;20;0'; for _ in $(seq ${17 * factor}); do head -c 750 /dev/urandom | base64 -w0 | tr '0-9+/' '?-K'; printf -- -; done; printf '\\033\\\\'; } > picture`);
    return Promise.resolve({ "to the prompt": () => run(tab, "clear; cat picture; echo") });
  },
  async "20 terminals"(scene, tab, factor) {
    for (let count = 1; count < 20 * factor; count++) await scene.porthole.newTerminal();
    await expect(tab.rows).toHaveCount(20 * factor);
    const palette = () => timed(() => tab.page.keyboard.press("Control+Shift+P").then(() => shown(tab, "[role=option]", "Go to"))).finally(() => tab.page.keyboard.press("Escape"));
    return {
      "sign-in, by the API": () => timed(() => scene.porthole.call("auth/login", { password: scene.server.password })),
      "a reload": () => timed(() => tab.page.reload({ waitUntil: "commit" }).then(() => shown(tab, ".xterm-rows", PROMPT))),
      "the palette": palette,
      ls: command(scene, "ls"),
    };
  },
};

export async function features(log: Log): Promise<void> {
  for (const [name, feature] of Object.entries(FEATURES)) {
    const results = new Array<Record<string, number[]>>();
    for (const factor of [1, 10]) await inChromium(async (scene) => void results.push(await inTurns(3, await feature(scene, await signIn(scene, scene.server.url), factor, log))));
    for (const [way, times] of Object.entries(results[0] ?? {})) report(`${name}: ${way}`, median(times), "ms", { note: `ten times the size: ${figure(median(results[1]?.[way] ?? []))}` });
  }
}
