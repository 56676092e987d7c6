// The commands for scripts, each as a whole process, beside tmux's.
import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { BINARY } from "../support/server.ts";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, report, timed } from "./report.ts";

const [ROUNDS, WAITS, IDLE_MS] = [101, 100, 10_000];
/** For a wait to have begun. */
const START_MS = 100;

export async function scripts(): Promise<void> {
  await Porthole.with(async (porthole) => {
    const { server } = porthole;
    const call = (program: string, ...args: string[]) => promisify(execFile)(program, args, { cwd: server.home, env: server.env, maxBuffer: Infinity });
    const ours = (...args: string[]) => call(BINARY, ...args);
    const tmux = (...args: string[]) => call("tmux", "-S", join(server.home, "tmux.sock"), ...args);
    const fill = "seq -f '%g is a line of the log, and about as long as those are' 9000; exec cat";
    await ours("new", "full", "--detach", "--", "sh", "-c", fill);
    await tmux("start-server", ";", "set", "-g", "history-limit", "10000", ";", "new-session", "-d", "-x80", "-y24", fill);
    try {
      await ours("wait", "full", "--text", "^9000");
      for (const [name, args, peer] of [
        ["send", ["send", "full", "hello", "--key", "enter"], ["send-keys", "hello", "Enter"]],
        ["read", ["read", "full"], ["capture-pane", "-p"]],
        ["read --history, 9,000 lines", ["read", "full", "--history"], ["capture-pane", "-p", "-S", "-"]],
      ] as const) {
        const times = await inTurns(ROUNDS, { ours: () => timed(() => ours(...args)), theirs: () => timed(() => tmux(...peer)) });
        const [own, theirs] = [median(times.ours), median(times.theirs)];
        report(name, own / theirs, "×", { most: 1, note: `${figure(own)} ms; tmux ${peer[0]} ${figure(theirs)} ms` });
      }
    } finally {
      await tmux("kill-server");
    }

    await ours("new", "shell", "--detach");
    report("run … true", median((await inTurns(ROUNDS, { run: () => timed(() => ours("run", "shell", "--", "true")) })).run), "ms", { most: 25 });

    server.bash("mkfifo go");
    await ours("new", "events", "--detach", "--", "sh", "-c", "while :; do cat go; done");
    for (const [name, event, condition] of [
      ["text", (round: number) => `event ${round}.\n`, (round: number) => ["--text", `event ${round}\\.`]],
      ["status", (round: number) => `\x1b]7501;state=${round % 2 ? "done" : "idle"}\x07`, (round: number) => ["--status", round % 2 ? "done" : "idle"]],
    ] as const) {
      const times = new Array<number>();
      for (let round = 0; round < 21; round++) {
        const waiting = ours("wait", "events", ...condition(round));
        await sleep(START_MS);
        times.push(await timed(() => Promise.all([writeFile(join(server.home, "go"), event(round)), waiting])));
      }
      report(`from a ${name} to the end of its wait`, median(times), "ms", { most: 20 });
    }

    const waits = Array.from({ length: WAITS }, () => ours("wait", "events", "--text", "the end"));
    await sleep(IDLE_MS / 2);
    const before = porthole.cpuMilliseconds();
    await sleep(IDLE_MS);
    report(`idle CPU with ${WAITS} waits`, (100 * (porthole.cpuMilliseconds() - before)) / IDLE_MS, "%", { most: 0.1 });
    await Promise.all([writeFile(join(server.home, "go"), "the end\n"), ...waits]);
  });
}
