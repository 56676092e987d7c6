// How soon the owner is called, and what it costs to be ready for that.
import { setTimeout as sleep } from "node:timers/promises";
import { Webhook } from "../support/webhook.ts";
import { Porthole } from "./porthole.ts";
import { median, report } from "./report.ts";

const [ROUNDS, TERMINALS, IDLE_MS] = [9, 200, 15_000];
/** What a crowd of terminals rests in. Those with half a line are probed for as long as they last. */
const RESTING = ["true", "sleep 9999", "printf Building...; sleep 9999", "read -p Well?"];

export async function calling(): Promise<void> {
  const webhook = new Webhook();
  const work = async (porthole: Porthole) => {
    const delay = async (line: string) => {
      const id = await porthole.newTerminal();
      await porthole.call(`sessions/${id}/run`, { command: `read <go; ${line}`, timeoutSeconds: 0.2 });
      const [notice, start] = [webhook.next(), performance.now()];
      porthole.server.bash("echo >go");
      await notice;
      return performance.now() - start;
    };
    porthole.server.bash("mkfifo go");
    for (const [name, line, most] of [
      ["from a program's report to the webhook", String.raw`printf '\e]7501;state=blocked\a'; sleep 999`, 100],
      ["from an unreported question", "read -p Well?", 3000],
    ] as const) {
      const times = new Array<number>();
      while (times.length < ROUNDS) times.push(await delay(line));
      report(name, median(times), "ms", { most });
    }
    for (let index = 2 * ROUNDS; index < TERMINALS; index++) {
      await porthole.call(`sessions/${await porthole.newTerminal()}/input`, { data: `${RESTING[index % RESTING.length]}\r` });
    }
    await sleep(IDLE_MS);
    const before = porthole.cpuMilliseconds();
    await sleep(IDLE_MS);
    report(`idle CPU with ${TERMINALS} terminals, half of them probed`, (100 * (porthole.cpuMilliseconds() - before)) / IDLE_MS, "%", { most: 0.5 });
  };
  await Porthole.with(work, { NOTIFY_URL: await webhook.start() }).finally(() => webhook.stop());
}
