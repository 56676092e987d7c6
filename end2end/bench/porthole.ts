import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { BINARY, Server } from "../support/server.ts";
import { type Framing, Shell } from "./shell.ts";
import { GRID } from "./workload.ts";

export const FRAMING: Framing = { wrap: (input) => Buffer.from(input), unwrap: (frame, isBinary) => (isBinary ? frame : undefined) };

/** In steps of 10. Threads that have ended count too. */
export function cpuMilliseconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ") ?? [];
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** A server that the owner has signed in to, and what it and its keeper use. */
export class Porthole {
  /** `prefix` leads to it, at `hub`. */
  private constructor(
    readonly server: Server,
    readonly headers = { cookie: "" },
    private readonly hub = server,
    private readonly prefix = "",
  ) {}

  /** Runs `work` with a fresh server, and ends that afterwards. */
  static async with<T>(work: (porthole: Porthole) => Promise<T>, settings = {}): Promise<T> {
    const porthole = new Porthole(new Server(settings));
    try {
      const { password } = await porthole.server.start();
      const { headers } = await porthole.call("auth/login", { password });
      porthole.headers.cookie = headers.getSetCookie()[0]?.split(";")[0] ?? "";
      return await work(porthole);
    } finally {
      await porthole.server.dispose();
    }
  }

  /** Runs `work` with a fresh machine of this hub's, which dials that port. */
  async withMachine<T>(name: string, work: (machine: Porthole) => Promise<T>, port = this.server.port): Promise<T> {
    const machine = new Server();
    try {
      const line = this.server.command(["machine", "add", name]).replace(`:${this.server.port}/`, `:${port}/`);
      // A relay runs in this process, which must go on meanwhile.
      const joining = promisify(execFile)(BINARY, ["join"], { env: machine.env });
      joining.child.stdin?.end(line);
      await joining;
      return await work(new Porthole(machine, this.headers, this.server, `/machines/${name}`));
    } finally {
      await machine.dispose();
    }
  }

  url(route: string): string {
    return `${this.hub.url}${this.prefix}/api/${route}`;
  }

  call(route: string, body?: object): Promise<Response> {
    const headers = { ...this.headers, connection: "close" };
    return fetch(this.url(route), { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  }

  async newTerminal(label?: string): Promise<string> {
    return ((await (await this.call("sessions", { ...GRID, label })).json()) as { id: string }).id;
  }

  socketUrl(id: string): string {
    return `ws://127.0.0.1:${this.hub.port}${this.prefix}/terminal/${id}`;
  }

  async shell(id?: string): Promise<Shell> {
    return Shell.open(this.socketUrl(id ?? (await this.newTerminal())), FRAMING, this.headers);
  }

  /** Resident memory. Pages that the two share count twice. */
  megabytes(): number {
    return this.sum((folder) => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`${folder}/status`, "utf8"))?.[1]) * 1.024e-3);
  }

  /** Proportional set size, in which a shared page counts once. The holder's is among it. */
  shareOfMegabytes(): number {
    const of = (folder: string) => Number(/^Pss:\s*(\d+)/m.exec(readFileSync(`${folder}/smaps_rollup`, "utf8"))?.[1]) * 1.024e-3;
    return this.sum(of) + of(`/proc/${this.server.pid("holder")}`);
  }

  cpuMilliseconds(): number {
    return cpuMilliseconds(this.server.pid("server")) + cpuMilliseconds(this.server.pid("keeper"));
  }

  private sum(of: (procFolder: string) => number): number {
    return of(`/proc/${this.server.pid("server")}`) + of(`/proc/${this.server.pid("keeper")}`);
  }
}
