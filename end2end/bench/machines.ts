// Work on a machine through its hub, beside the same through an OpenSSH jump host.

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Relay } from "../support/relay.ts";
import { PROMPT, Server } from "../support/server.ts";
import { Sshd } from "../support/sshd.ts";
import { inChromium, run, signIn } from "./browser.ts";
import { Porthole } from "./porthole.ts";
import { figure, inTurns, median, percentile, report, timed } from "./report.ts";
import type { Log } from "./workload.ts";

type Typist = { time(input: string, text: string): Promise<number> };

class Ssh implements Typist {
  private output = "";

  constructor(readonly process: ChildProcessWithoutNullStreams) {
    process.stdout.on("data", (data: Buffer) => (this.output = this.output.slice(-2048) + data.toString("latin1")));
  }

  async time(input: string, text: string): Promise<number> {
    const start = performance.now();
    this.output = "";
    this.process.stdin.write(input);
    while (!this.output.includes(text)) await once(this.process.stdout, "data");
    return performance.now() - start;
  }
}

async function echo(typist: Typist, pause: number): Promise<number> {
  await sleep(pause);
  const time = await typist.time("x", "x");
  await typist.time("\x7f", "\b");
  return time;
}

/** A machine that is reached both ways. With `link`, a relay with those settings lies before it in both. */
const bothWays = (link: Partial<Relay> | undefined, work: (desk: Porthole, ssh: (...words: string[]) => ChildProcessWithoutNullStreams) => Promise<void>) =>
  Porthole.with(async (hub) => {
    const [sshd, dialled] = [await Sshd.start(hub.server), await Relay.to(hub.server.port, "from the client")];
    const [jumped, children] = [await Relay.to(sshd.port), new Array<ChildProcessWithoutNullStreams>()];
    const ssh = (...words: string[]) => {
      const jump = `ProxyCommand=ssh ${Sshd.OPTIONS} -p ${sshd.port} -W 127.0.0.1:${(link ? jumped : sshd).port} 127.0.0.1`;
      const child = spawn("ssh", [...Sshd.OPTIONS.split(" "), "-o", jump, "127.0.0.1", ...words], { cwd: hub.server.home });
      children.push(child);
      return child;
    };
    try {
      for (const relay of [dialled, jumped]) Object.assign(relay, link);
      await hub.withMachine("desk", (desk) => work(desk, ssh), link && dialled.port);
    } finally {
      children.forEach((child) => child.kill());
      [dialled, jumped].forEach((relay) => relay.close());
      sshd.stop();
    }
  });

async function sshShell(process: ChildProcessWithoutNullStreams): Promise<Ssh> {
  const shell = new Ssh(process);
  await shell.time("", PROMPT);
  return shell;
}

const BASH = ["-tt", "cd; exec bash --rcfile .bash_profile"];

const download = (desk: Porthole) => spawn("curl", ["-sf", "-o", "/dev/null", "-H", `cookie: ${desk.headers.cookie}`, desk.url("files/download?path=large")]);

const onLoopback = () =>
  bothWays(undefined, async (desk, ssh) => {
    const [ours, theirs] = [await desk.shell(), await sshShell(ssh(...BASH))];
    const keys = await inTurns(1000, { ours: () => echo(ours, 2), theirs: () => echo(theirs, 2) });
    const compare = (name: string, unit: string, times: { ours: number[]; theirs: number[] }) =>
      report(name, median(times.ours) / median(times.theirs), "× ssh", { most: 1, note: `${figure(median(times.ours))} against ${figure(median(times.theirs))} ${unit}` });
    compare("key echo through the hub", "ms", keys);
    desk.server.bash("head -c 1000000000 /dev/urandom > large");
    const succeeds = (child: ChildProcessWithoutNullStreams) => async () => {
      if ((await once(child, "exit"))[0] !== 0) throw new Error(`${child.spawnfile} has failed`);
    };
    const bySsh = () => spawn("cat", { stdio: [ssh(`cat ${desk.server.home}/large`).stdout, "ignore", "ignore"] }) as unknown as ChildProcessWithoutNullStreams;
    compare("a download of 1 GB", "ms", await inTurns(3, { ours: () => timed(succeeds(download(desk))), theirs: () => timed(succeeds(bySsh())) }));
  });

const duringDownload = () =>
  bothWays({ bitsPerSecond: 10e6, roundTrip: 50 }, async (desk, ssh) => {
    desk.server.bash("head -c 100000000 /dev/urandom > large");
    const worst = async (typist: Typist, transfer: ChildProcessWithoutNullStreams, keys: number) => {
      transfer.stdout.resume();
      await sleep(3000);
      const { times } = await inTurns(keys, { times: () => echo(typist, 20) });
      transfer.kill();
      return percentile(times, 0.99);
    };
    const ours = await worst(await desk.shell(), download(desk), 120);
    const theirs = await worst(await sshShell(ssh(...BASH)), ssh(`cat ${desk.server.home}/large`), 5);
    report("echo in a download at 10 Mbit/s and 50 ms, 99th percentile", ours, "ms", { most: 100, note: `ssh: ${figure(theirs)}` });
  });

const inFlood = (log: Log) =>
  bothWays({ bitsPerSecond: 1e6 }, async (desk, ssh) => {
    const interrupt = async (typist: Typist, round: number) => {
      await typist.time(`cat ${log.path} ${log.path} ${log.path} ${log.path}\r`, "id=");
      await sleep(200 + 100 * round);
      return typist.time("\x03", PROMPT);
    };
    const [shell, ours] = [await desk.shell(), new Array<number>()];
    for (let round = 0; round < 7; round++) ours.push(await interrupt(shell, round).finally(() => shell.run("clear")));
    const theirs = await interrupt(await sshShell(ssh(...BASH)), 0);
    report("Ctrl-C in a flood, with 1 Mbit/s to the hub", median(ours), "ms", { most: 300, note: `worst: ${figure(Math.max(...ours))}; ssh: ${figure(theirs)}` });
  });

const inBrowser = (log: Log) =>
  inChromium((scene) =>
    scene.porthole.withMachine("desk", async (desk) => {
      const tab = await signIn(scene, scene.server.url);
      await desk.newTerminal("far");
      const showing = (label: string) => async () => {
        await tab.command(`Go to ${label}`);
        await tab.shows(PROMPT);
        return run(tab, `cat ${log.path}`).finally(() => sleep(2500));
      };
      const { near, far } = await inTurns(7, { near: showing("bash 1"), far: showing("far") });
      report("the log on a machine, to the prompt in the browser", median(far) / median(near), "× hub", { most: 1.25, note: `${figure(median(far))} ms` });
    }),
  );

const idle = () =>
  Porthole.with(async (hub) => {
    const machines = Array.from({ length: 51 }, () => new Server());
    const settled = () => sleep(12_000).then(() => hub.megabytes());
    try {
      let before = 0;
      for (const [number, machine] of machines.entries()) {
        machine.command(["join"], hub.server.command(["machine", "add", `m${number}`]));
        machine.command(["new", "--detach"]);
        // The first brings the code in.
        if (number === 0) before = await settled();
      }
      report("50 idle machines: the hub's memory for each", ((await settled()) - before) / 50, "MB", { most: 0.5 });
      const [cpu, span] = [hub.cpuMilliseconds(), 20_000];
      await sleep(span);
      report("  its CPU for all", (100 * (hub.cpuMilliseconds() - cpu)) / span, "%", { most: 0.5 });
    } finally {
      for (const machine of machines) await machine.dispose();
    }
  });

export async function machines(log: Log): Promise<void> {
  for (const measure of [onLoopback, inBrowser, duringDownload, inFlood, idle]) await measure(log);
}
