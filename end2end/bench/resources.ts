// Memory and CPU, at the usual size of each job and at ten times that.

import { setTimeout as sleep } from "node:timers/promises";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, report } from "./report.ts";
import type { Log } from "./workload.ts";

/** The keeper holds on to a burst of output for up to twice three seconds. */
const SETTLING_MS = 7000;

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
    report("20 terminals, each with full history", (await fill(porthole, log, 20)).memory, "MB", { most: 80 });
    // Long enough for the runtime's spare threads to have left, as their time would go with them.
    await sleep(SETTLING_MS);
    const [before, span] = [porthole.cpuMilliseconds(), 30_000];
    await sleep(span);
    report("idle CPU with them, each with a viewer", (100 * (porthole.cpuMilliseconds() - before)) / span, "%", { most: 0.2 });
  });

async function compare(job: string, measure: (factor: number) => Promise<Cost>): Promise<void> {
  const [small, large] = [await measure(1), await measure(10)];
  report(`${job}: time`, large.time / small.time, "×", { note: `${figure(small.time)} ms, then ${figure(large.time)}` });
  report(`${job}: memory`, large.memory / small.memory, "×", { note: `${figure(small.memory)} MB, then ${figure(large.memory)}` });
}

export async function scale(log: Log): Promise<void> {
  await compare("500 MB against 50", (factor) =>
    Porthole.with(async (porthole) => {
      const shell = await porthole.shell();
      const { times } = await inTurns(5, { times: () => shell.run(`cat ${`${log.path} `.repeat(factor)}`) });
      // Taken at once, while the keeper still holds the burst.
      return { time: median(times), memory: porthole.megabytes() };
    }),
  );
  await compare("200 terminals against 20", (factor) => Porthole.with((porthole) => fill(porthole, log, 20 * factor)));
  await compare("attaching to 100,000 lines against 10,000", (factor) =>
    Porthole.with(
      async (porthole) => {
        const id = await porthole.newTerminal();
        await (await porthole.shell(id)).run(`cat ${log.path}`);
        const attach = async () => {
          const start = performance.now();
          (await porthole.shell(id)).socket.close();
          return performance.now() - start;
        };
        const { times } = await inTurns(11, { times: attach });
        await sleep(SETTLING_MS);
        return { time: median(times), memory: porthole.megabytes() };
      },
      { SCROLLBACK_LINES: String(10_000 * factor) },
    ),
  );
}
