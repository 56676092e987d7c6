// Where the time of a key and of the log goes, and what idle memory is made of.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Porthole, cpuMilliseconds } from "./porthole.ts";
import { report } from "./report.ts";
import type { Log } from "./workload.ts";

const KEYS = 2000;
const LOGS = 5;

const cpu = (pid: number) => cpuMilliseconds(pid) * 1e6;

export const profile = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    const { server } = porthole;
    const shell = await porthole.shell();
    await sleep(8000);
    const kilobytes = (field: string) =>
      (["server", "keeper", "holder"] as const).reduce((sum, role) => sum + parseInt(readFileSync(`/proc/${server.pid(role)}/smaps_rollup`, "utf8").split(`${field}:`)[1] ?? ""), 0);
    report("idle, proportional: heaps and stacks", kilobytes("Pss_Anon") / 1024, "MB");
    report("  pages of the program's file and its libraries", kilobytes("Pss_File") / 1024, "MB");

    const pids = Object.entries({ "the client": process.pid, "the server": server.pid("server"), "the keeper": server.pid("keeper") });
    const split = async (what: string, unit: string, divisor: number, work: () => Promise<void>) => {
      const before = pids.map(([, pid]) => cpu(pid));
      await work();
      pids.forEach(([name, pid], index) => report(`CPU for ${what}: ${name}`, (cpu(pid) - (before[index] ?? NaN)) / divisor, unit));
    };
    await split("a key and its echo", "µs", 1e3 * KEYS, async () => {
      for (let key = 0; key < KEYS; key += 2) {
        for (const [input, echo] of [["x", "x"], ["\x7f", "\b"]] as const) await sleep(2).then(() => shell.time(input, echo));
      }
    });
    // A new socket and a pause before each round, as in `throughput`: a client that has skipped goes on skipping.
    const reader = await porthole.shell();
    await split("the log", "ms", 1e6 * LOGS, async () => {
      for (let round = 0; round < LOGS; round++) await sleep(1000).then(() => reader.run(`cat ${log.path}`));
    });
    report("  of which the client got", reader.bytes / 1e6 / LOGS, "MB");
  });
