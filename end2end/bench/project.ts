// Finding and reviewing in a large project, beside git and ripgrep, and searching full terminals.
import { execFile } from "node:child_process";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { chromium } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { DESK } from "../support/devices.ts";
import { Tab } from "../support/tab.ts";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, percentile, report, timed } from "./report.ts";

const ROUNDS = 7;
const WORDS = "cart order price stock user view model route store page".split(" ");
const COMMIT = "git add -A; git -c user.name=a -c user.email=a@example.com -c gc.auto=0 commit -qm c";

async function fetched(porthole: Porthole, route: string): Promise<string> {
  const answer = await porthole.call(route);
  if (!answer.ok) throw new Error(await answer.text());
  return answer.text();
}

const word = (index: number): string => WORDS[Math.floor(index) % WORDS.length] ?? "";
const pathOf = (index: number): string => `${word(index / 25)}s/part${Math.floor(index / 250)}/${word(index)}_${word(index / 7)}${index}.rs`;
const code = (lines: number, seed: number): string => Array.from({ length: lines }, (_, line) => `let ${word(line + seed)}${line} = find("${word(line)}", ${seed});\n`).join("");

async function ofSize(porthole: Porthole, files: number, most: (target: number) => number): Promise<void> {
  const root = join(porthole.server.home, "shop");
  for (let index = 0; index < files; index++) {
    if (index % 25 === 0) mkdirSync(join(root, pathOf(index), ".."), { recursive: true });
    writeFileSync(join(root, pathOf(index)), code(30, index % 1000));
  }
  porthole.server.bash(`cd shop; git init -q; ${COMMIT}; sleep 1; git status >/dev/null`);
  for (let index = 0; index < files; index += 250) appendFileSync(join(root, pathOf(index)), index % 2500 ? "// more\n" : "// a needle\n");
  const run = (program: string, ...args: string[]) => () => timed(() => promisify(execFile)(program, args, { cwd: root, env: porthole.server.env }));
  for (const [name, route, peer, baseline] of [
    [`the list of changes: ${files} files, ${files / 250} changed`, "changes?path=shop", "git status", run("git", "status")],
    [`by content, ${files} files`, "files/find?path=shop&text=needle", "ripgrep", run("rg", "-i", "needle", ".")],
  ] as const) {
    const times = await inTurns(ROUNDS, { ours: () => timed(() => fetched(porthole, route)), baseline });
    const [ours, theirs] = [median(times.ours), median(times.baseline)];
    report(name, ours / theirs, "×", { most: 1.5, note: `${figure(ours)} ms; ${peer} ${figure(theirs)} ms` });
  }
  const keys = new Array<number>();
  for (let length = 2; length <= 10; length++) keys.push(await timed(() => fetched(porthole, `files/find?path=shop&name=${"priceview1".slice(0, length)}`)));
  report(`by name, ${files} files, for each key`, median(keys), "ms", { most: most(50), note: `the first ${figure(keys[0] ?? NaN)} ms` });
}

async function diff(porthole: Porthole, lines: number, most: number): Promise<void> {
  const { server } = porthole;
  const write = (seed: number) => writeFileSync(join(server.home, "long/main.rs"), code(lines / 2, seed));
  server.bash("git init -q long");
  write(1);
  server.bash(`cd long; ${COMMIT}; touch a`);
  write(2);
  const browser = await chromium.launch(launchOptions());
  try {
    const tab = await new Tab(await browser.newPage(DESK)).signIn(server.url, server.password);
    await tab.run("cd long");
    await tab.button("Changes").click();
    const times = new Array<number>();
    while (times.length < ROUNDS) {
      await tab.page.locator(".change-list [title=a]").click();
      await tab.page.locator(".diff .empty", { hasText: "No line" }).waitFor();
      const open = async (button: HTMLElement) => {
        const start = performance.now();
        button.click();
        do await new Promise(requestAnimationFrame);
        while (!document.querySelector(".diff-line"));
        await new Promise(requestAnimationFrame);
        return performance.now() - start;
      };
      times.push(await tab.page.locator(".change-list [title='main.rs']").evaluate(open));
    }
    report(`a diff of ${lines} lines, to the first screen`, median(times), "ms", { most });
  } finally {
    await browser.close();
  }
}

export async function project(): Promise<void> {
  for (const times of [1, 10]) {
    const most = (target: number) => (times === 1 ? target : NaN);
    await Porthole.with(async (porthole) => {
      await ofSize(porthole, 50_000 * times, most);
      await diff(porthole, 5000 * times, most(300));
    });
  }
}

export async function searching(): Promise<void> {
  for (const terminals of [20, 199]) {
    await Porthole.with(async (porthole) => {
      writeFileSync(join(porthole.server.home, "log"), `a needle\n${code(9900, 1).replaceAll("find", "\x1b[32mlook_it_up_in_the_catalogue\x1b[m")}`);
      for (let count = 0; count < terminals; count++) await porthole.call(`sessions/${await porthole.newTerminal()}/run`, { command: "cat log" });
      const shell = await porthole.shell();
      await shell.time("stty raw; echo rea''ding; cat >/dev/null\r", "reading");
      const [times, echoes, quiet] = [new Array<number>(), new Array<number>(), new Array<number>()];
      while (quiet.length < 200) quiet.push(await shell.time("x", "x"));
      while (times.length < ROUNDS) {
        const count = times.length;
        const search = timed(() => fetched(porthole, "search?q=needle")).then((time) => times.push(time));
        while (times.length === count) echoes.push(await shell.time("x", "x"));
        await search;
      }
      const note = `echo, 99th percentile: ${figure(percentile(echoes, 0.99))} ms; otherwise ${figure(percentile(quiet, 0.99))} ms`;
      report(`a word in ${terminals} full terminals`, median(times), "ms", { most: terminals === 20 ? 100 : NaN, note });
      shell.socket.close();
    });
  }
}
