// Memory and CPU, at the usual size of each job and at ten times that.

import { setTimeout as sleep } from "node:timers/promises";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, report } from "./report.ts";
import type { Log } from "./workload.ts";

/** The keeper holds on to a burst of output for up to twice three seconds, and then deflates it. */
const SETTLING_MS = 8000;

type Cost = { time: number; memory: number };

/** Opens terminals and fills their histories; their sockets stay open. */
async function fill(porthole: Porthole, log: Log, terminals: number): Promise<Cost> {
  const start = performance.now();
  for (let index = 0; index < terminals; index++) await (await porthole.shell()).run(`tail -n 11000 ${log.path}`);
  const time = performance.now() - start;
  await sleep(SETTLING_MS);
  return { time, memory: porthole.megabytes() };
}

export const memory = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    for (let guess = 0; guess < 3; guess++) await porthole.call("auth/login", { password: "not the password" });
    await porthole.shell();
    await sleep(SETTLING_MS);
    report("idle memory, with one terminal", porthole.megabytes(), "MB", { most: 20 });
    report("  proportional, the holder too", porthole.shareOfMegabytes(), "MB", { most: 10 });
    report("20 terminals, each with full history", (await fill(porthole, log, 20)).memory, "MB", { most: 80 });
    report("  proportional, the holder too", porthole.shareOfMegabytes(), "MB", { most: 25 });
    const [before, span] = [porthole.cpuMilliseconds(), 30_000];
    await sleep(span);
    report("idle CPU with them, each with a viewer", (100 * (porthole.cpuMilliseconds() - before)) / span, "%", { most: 0.2 });
  });

function compare(job: string, small: Cost, large: Cost): void {
  report(`${job}: time`, large.time / small.time, "×", { note: `${figure(small.time)} ms, then ${figure(large.time)}` });
  report(`${job}: memory`, large.memory / small.memory, "×", { note: `${figure(small.memory)} MB, then ${figure(large.memory)}` });
}

/** Readies a job of `factor` times the usual size, and gives what times one round of it. */
type Job = (porthole: Porthole, factor: number) => Promise<() => Promise<number>>;

/** Two servers do the two sizes in turns. Memory is taken after each round, while the keeper still holds its burst. */
const atBothSizes = (name: string, job: Job, largeSettings = {}): Promise<void> =>
  Porthole.with((one) =>
    Porthole.with(async (ten) => {
      const peaks = new Map<Porthole, number>();
      const ready = async (porthole: Porthole, factor: number) => {
        const round = await job(porthole, factor);
        return () => round().finally(() => peaks.set(porthole, Math.max(peaks.get(porthole) ?? 0, porthole.megabytes())));
      };
      const { small, large } = await inTurns(7, { small: await ready(one, 1), large: await ready(ten, 10) });
      compare(name, { time: median(small), memory: peaks.get(one) ?? NaN }, { time: median(large), memory: peaks.get(ten) ?? NaN });
    }, largeSettings),
  );

export async function scale(log: Log): Promise<void> {
  await atBothSizes("500 MB against 50", async (porthole, factor) => {
    const shell = await porthole.shell();
    return () => shell.run(`cat ${`${log.path} `.repeat(factor)}`);
  });
  const bare = await inTurns(7, { small: () => log.onBarePty(), large: () => log.onBarePty(10) });
  report("  the time on a bare PTY", median(bare.large) / median(bare.small), "×");
  const filled = (terminals: number) => Porthole.with((porthole) => fill(porthole, log, terminals));
  compare("200 terminals against 20", await filled(20), await filled(200));
  const attaching: Job = async (porthole) => {
    const id = await porthole.newTerminal();
    await (await porthole.shell(id)).run(`cat ${log.path}`);
    // That viewer's own history must not be timed.
    await sleep(SETTLING_MS);
    return async () => {
      const start = performance.now();
      (await porthole.shell(id)).socket.close();
      return performance.now() - start;
    };
  };
  await atBothSizes("attaching to 100,000 lines against 10,000", attaching, { SCROLLBACK_LINES: "100000" });
}
