// What a socket client sees.

import assert from "node:assert";
import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withTtyd } from "./peers.ts";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, percentile, report } from "./report.ts";
import type { Shell } from "./shell.ts";
import { type Log, SHAPES, onBarePty } from "./workload.ts";

const ROUNDS = 11;

export const throughput = (log: Log): Promise<void> =>
  Porthole.with((porthole) =>
    withTtyd(porthole.server, async (ttyd) => {
      const id = await porthole.newTerminal();
      const [ours, theirs, cat] = [await porthole.shell(id), await ttyd.shell(), `cat ${log.path}`];
      const times = await inTurns(ROUNDS, { bare: () => log.onBarePty(), ours: () => ours.run(cat), theirs: () => theirs.run(cat) });
      assert(log.endsIn(await (await porthole.call(`sessions/${id}/screen?history`)).text()), "the history is wrong");
      const [bare, share] = [median(times.bare), (100 * ours.bytes) / theirs.bytes];
      report("the log, on a bare PTY", bare, "ms", { note: `from ${figure(Math.min(...times.bare))} to ${figure(Math.max(...times.bare))}` });
      report("the log, to a socket client", median(times.ours) / bare, "× bare", { most: 1.15, note: `${figure(share)} % of its bytes sent` });
      report("  ttyd", median(times.theirs) / bare, "× bare");
    }),
  );

export const shapes = (): Promise<void> =>
  Porthole.with(async (porthole) => {
    const path = join(porthole.server.home, "shape");
    for (const [name, piece] of Object.entries(SHAPES)) {
      const pieces = new Array<string>();
      for (let bytes = 0; bytes < 30e6; bytes += Buffer.byteLength(pieces.at(-1) ?? "")) pieces.push(piece(pieces.length));
      writeFileSync(path, pieces.join(""));
      const shell = await porthole.shell();
      const { bare, ours } = await inTurns(7, { bare: () => sleep(500).then(() => onBarePty([path])), ours: () => shell.run(`cat ${path}`) });
      report(`${name}, to a socket client`, median(ours) / median(bare), "× bare", { most: 1.3, note: `bare: ${figure(median(bare))} ms` });
    }
  });

/** One key at bash's prompt, by default after a pause so that it finds the machine asleep. */
async function echoOnce(shell: Shell, pause = 2): Promise<number> {
  if (pause > 0) await sleep(pause);
  const time = await shell.time("x", "x");
  await shell.time("\x7f", "\b");
  return time;
}

export const echo = (log: Log): Promise<void> =>
  Porthole.with((porthole) =>
    withTtyd(porthole.server, async (ttyd) => {
      const [ours, theirs] = [await porthole.shell(), await ttyd.shell()];
      const times = await inTurns(1500, { ours: () => echoOnce(ours), theirs: () => echoOnce(theirs) });
      report("key echo, median", median(times.ours), "ms", { most: 0.3 });
      report("  ttyd", median(times.theirs), "ms");
      report("  the one by the other", median(times.ours) / median(times.theirs), "×", { most: 1.1 });
      const hurried = await inTurns(1500, { ours: () => echoOnce(ours, 0), theirs: () => echoOnce(theirs, 0) });
      report("key echo, median, with no pause between keys", median(hurried.ours), "ms");
      report("  ttyd", median(hurried.theirs), "ms");

      const flood = fork(join(import.meta.dirname, "flood.ts"), [porthole.socketUrl(await porthole.newTerminal()), porthole.headers.cookie, log.path]);
      try {
        await once(flood, "message");
        const { busy } = await inTurns(2000, { busy: () => echoOnce(ours) });
        report("key echo, 99th percentile, while another terminal floods", percentile(busy, 0.99), "ms", { most: 10 });
      } finally {
        flood.kill();
      }
    }),
  );

export const viewers = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    const watchedBy = async (count: number) => {
      const id = await porthole.newTerminal();
      const [writer, others] = [await porthole.shell(id), await Promise.all(Array.from({ length: count - 1 }, () => porthole.shell(id)))];
      return async () => {
        // By the shell's clock, as it is the program's speed that counts.
        await writer.run(`start=$EPOCHREALTIME; cat ${log.path}; echo $start $EPOCHREALTIME > times`);
        await Promise.all(others.map((other) => other.shows("done-")));
        // Those that skipped get their history, which must not count against the next round.
        await sleep(2500);
        const [start = 0, end = 0] = porthole.server.bash("cat times").split(" ").map(Number);
        return end - start;
      };
    };
    const { one, fifty } = await inTurns(7, { one: await watchedBy(1), fifty: await watchedBy(50) });
    report("the program's time with 50 viewers", median(fifty) / median(one), "× one", { most: 2 });
  });
