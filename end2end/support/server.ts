import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const ROOT = resolve(import.meta.dirname, "../..");
export const BINARY = resolve(ROOT, process.env.PORTHOLE_BINARY ?? join(process.env.CARGO_TARGET_DIR ?? "target", "release/porthole"));

export const PROMPT = "ready$";

/** The real binary, with a home folder of its own. */
export class Server {
  readonly home = mkdtempSync(join(tmpdir(), "porthole-"));
  port = 0;
  /** As the first run printed it. */
  password = "";
  private process?: ChildProcess;
  private program = BINARY;

  constructor(private readonly settings: Record<string, string> = {}) {
    writeFileSync(join(this.home, ".bash_profile"), `PS1='${PROMPT} '; unset HISTFILE PROMPT_COMMAND\n`);
  }

  get url(): string {
    return `http://localhost:${this.port}`;
  }

  get env(): NodeJS.ProcessEnv {
    return { PATH: process.env.PATH, HOME: this.home, SHELL: "/bin/bash", ...this.settings };
  }

  /** Starts it, on the same port as before if it has run. */
  async start(): Promise<this> {
    const child = spawn(this.program, ["serve", "--port", String(this.port)], { cwd: this.home, env: this.env, stdio: ["ignore", "pipe", "inherit"] });
    this.process = child;
    const printed = await new Promise<string>((done, fail) => {
      child.stdout.once("data", (data) => done(String(data)));
      child.once("error", fail).once("exit", (code) => fail(new Error(`the server exited with code ${code}`)));
    });
    this.port = Number(/localhost:(\d+)/.exec(printed)?.[1] ?? this.port);
    this.password = /Password: (\S+)/.exec(printed)?.[1] ?? this.password;
    return this;
  }

  async kill(): Promise<void> {
    if (this.process?.kill("SIGKILL")) await once(this.process, "exit");
  }

  /** Puts a new file in the program's place, as an installer does. The next start runs it. */
  install(from = BINARY): void {
    this.program = join(this.home, ".porthole-program");
    copyFileSync(from, `${this.program}.new`);
    renameSync(`${this.program}.new`, this.program);
  }

  /** As a supervisor does it. */
  async restart(): Promise<void> {
    if (this.process?.kill("SIGTERM")) await once(this.process, "exit");
    await this.start();
  }

  pid(role: "server" | "keeper" | "holder"): number {
    return parseInt(readFileSync(join(this.home, `.porthole/${role}.pid`), "utf8"));
  }

  command(args: string[], input?: string): string {
    return execFileSync(BINARY, args, { env: this.env, input, encoding: "utf8", stdio: "pipe" });
  }

  /** Runs bash in the home folder, and gives what it printed. */
  bash(script: string): string {
    return execFileSync("bash", ["-eo", "pipefail", "-c", script], { cwd: this.home, env: this.env, encoding: "utf8" });
  }

  async dispose(): Promise<void> {
    await this.kill();
    this.command(["stop", "--all"]);
    rmSync(this.home, { recursive: true, force: true });
  }
}
