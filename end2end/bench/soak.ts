// Terminals at work while their sockets are cut, the server is killed and the keeper is replaced at random.
// Each screen is checked against what was typed.

import assert from "node:assert";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Relay } from "../support/relay.ts";
import { crowd } from "./crowd.ts";
import { Porthole } from "./porthole.ts";
import { figure, median, report } from "./report.ts";
import { Printer, Survivor, below } from "./survivor.ts";
import type { Log } from "./workload.ts";

const MINUTES = Number(process.env.SOAK_MINUTES ?? 10);
const KEEPERS = Number(process.env.SOAK_KEEPERS ?? 500);
const TERMINALS = 4;
const CUT_MS = 3000;

/** Has a shell print stretches of the log, and gives the number of screens that it checked. */
async function work(printer: Printer, isOver: () => boolean): Promise<number> {
  await printer.check();
  while (!isOver()) {
    printer.print([50, 5000, 200_000][below(3)] ?? 0);
    await printer.check();
    await sleep(below(1500));
  }
  return printer.count;
}

const openSurvivors = (porthole: Porthole) => Promise.all(Array.from({ length: TERMINALS }, async () => new Survivor(porthole, await porthole.newTerminal())));

/** Each round prints in all terminals, and in the middle of that upgrades or kills the keeper. */
const replaceKeepers = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    const { server } = porthole;
    const printers = (await openSurvivors(porthole)).map((survivor) => new Printer(survivor, log));
    const checkAll = () => Promise.all(printers.map((printer) => printer.check()));
    let handovers = 0;
    try {
      await checkAll();
      for (let round = 0; round < KEEPERS; round++) {
        const [old, isHandover] = [server.pid("keeper"), below(2) > 0];
        if (isHandover) server.install();
        printers.forEach((printer) => printer.print([50, 2000, 20_000][below(3)] ?? 0));
        await sleep(below(20));
        if (isHandover) {
          await server.restart();
          await checkAll();
          const printer = printers[handovers++ % TERMINALS];
          assert(printer);
          // One that was not there gets the new keeper's own screen.
          const newcomer = new Survivor(porthole, printer.survivor.id, "late");
          await printer.check(newcomer).finally(() => newcomer.stop());
        } else {
          // Input that is under way would be refused, and the count would be off.
          while (!printers.every(({ survivor }) => survivor.isConfirmed)) await sleep(1);
          const sockets = printers.map(({ survivor }) => survivor.socket);
          const closed = sockets.map((socket) => socket && once(socket, "close"));
          process.kill(old, "SIGKILL");
          // One that has only just opened may go on with the next keeper, and never close by itself.
          const cutting = setTimeout(() => sockets.forEach((socket) => socket?.terminate()), CUT_MS);
          await Promise.all(closed);
          clearTimeout(cutting);
          printers.forEach((printer) => printer.startAfresh());
          await checkAll();
        }
        assert.notEqual(server.pid("keeper"), old);
      }
      report("keepers replaced, with no shell lost", KEEPERS, "", { note: `${handovers} handovers with every screen right, ${KEEPERS - handovers} kills` });
    } finally {
      printers.forEach(({ survivor }) => survivor.stop());
    }
  });

/** Half of the terminals are on a machine, which is behind `link`. */
async function cutLinks(log: Log, porthole: Porthole, machine: Porthole, link: Relay): Promise<void> {
  const survivors = [...(await openSurvivors(porthole)), ...(await openSurvivors(machine))];
  const [end, memory, harm] = [performance.now() + MINUTES * 60_000, new Array<number>(), { cuts: 0, kills: 0 }];
  let hasFailed = false;
  const isOver = () => hasFailed || performance.now() > end;
  const chaos = (async () => {
    while (!isOver()) {
      await sleep(below(1000));
      memory.push(porthole.megabytes());
      const lot = below(30);
      if (lot > 1) {
        if (lot > 5) survivors[below(survivors.length)]?.socket?.terminate();
        else link.cut();
        harm.cuts++;
      } else if (lot === 1) {
        process.kill(machine.server.pid("server"), "SIGKILL");
        await sleep(100 + below(1000));
        machine.server.command(["start"]);
        harm.kills++;
      } else {
        await porthole.server.kill();
        await sleep(below(1000));
        await porthole.server.start();
        harm.kills++;
      }
    }
  })();
  try {
    const checked = (await Promise.all(survivors.map((survivor) => work(new Printer(survivor, log), isOver)))).reduce((a, b) => a + b);
    assert(checked > 0 && harm.cuts > 0);
    report(`${MINUTES} minutes' soak: screens checked, all right`, checked, "", { note: `${harm.cuts} cuts, ${harm.kills} kills` });
    const fifths = [0, 1, 2, 3, 4].map((part) => median(memory.slice((part * memory.length) / 5, ((part + 1) * memory.length) / 5)));
    report("  memory in its last fifth", fifths[4] ?? NaN, "MB", { note: `each fifth: ${fifths.map(figure).join(", ")}` });
  } finally {
    hasFailed = true;
    await chaos;
    survivors.forEach((survivor) => survivor.stop());
  }
}

export async function soak(log: Log): Promise<void> {
  if (MINUTES > 0) {
    await Porthole.with(async (hub) => {
      const link = await Relay.to(hub.server.port);
      await hub.withMachine("desk", (machine) => cutLinks(log, hub, machine, link), link.port).finally(() => link.close());
    });
  }
  await replaceKeepers(log);
  await crowd(log);
}
