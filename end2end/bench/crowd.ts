// Every limit at once, under a cap on memory: no process may fail.

import assert from "node:assert";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { Porthole } from "./porthole.ts";
import { report } from "./report.ts";
import type { Log } from "./workload.ts";

const [TERMINALS, SOCKETS, FLOODS, CAP_BYTES] = [200, 1000, 70, 512e6];
const FLOOD_MS = 45_000;
const ROLES = ["server", "keeper", "holder"] as const;

const peakMegabytes = (pid: number): number => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1.024e-3;

export const crowd = (log: Log): Promise<void> =>
  Porthole.with(async (porthole) => {
    const { server } = porthole;
    const ids = [await porthole.newTerminal()];
    const pids = ROLES.map((role) => server.pid(role));
    for (const pid of pids) server.bash(`prlimit --pid ${pid} --data=${CAP_BYTES}`);
    while (ids.length < TERMINALS) ids.push(await porthole.newTerminal());
    for (const id of ids) {
      const shell = await porthole.shell(id);
      await shell.run(`tail -n 11000 ${log.path}`);
      shell.socket.close();
    }

    const sockets = new Array<WebSocket>();
    try {
      for (let index = 0; index < SOCKETS; index++) {
        const socket = new WebSocket(`${porthole.socketUrl(ids[index % TERMINALS] ?? "")}?compress=deflate`, { headers: porthole.headers });
        sockets.push(socket);
        await once(socket, "open");
        // Every other one reads nothing, and shows that it is there all the same.
        if (index % 2 > 0) socket.pause();
        if (index % 100 === 0) sockets.forEach((each) => each.pong());
      }
      for (const socket of sockets.slice(0, FLOODS)) socket.send(Buffer.from(`while cat ${log.path}; do :; done\r`));
      for (const end = performance.now() + FLOOD_MS; performance.now() < end; await sleep(5000)) sockets.forEach((each) => each.pong());
      assert.equal(sockets.filter((socket) => socket.readyState === WebSocket.OPEN).length, SOCKETS, "sockets were closed");
    } finally {
      sockets.forEach((socket) => socket.terminate());
    }

    assert.deepEqual(ROLES.map((role) => server.pid(role)), pids, "a process has failed");
    for (const id of ids.slice(FLOODS)) assert(log.endsIn(await (await porthole.call(`sessions/${id}/screen?history`)).text()), "a history is wrong");
    ROLES.forEach((role, index) => report(`${TERMINALS} terminals, ${SOCKETS} sockets, ${FLOODS} floods: the ${role}'s peak`, peakMegabytes(pids[index] ?? 0), "MB", { most: 512 }));
  });
