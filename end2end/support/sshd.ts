import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import type { Server } from "./server.ts";

/** An sshd on loopback that lets this user in with a key, to the server's home folder. */
export class Sshd {
  /** For an `ssh` that runs in the server's home folder. */
  static readonly OPTIONS = "-F none -i user-key -o IdentitiesOnly=yes -o UserKnownHostsFile=/dev/null -o StrictHostKeyChecking=no -o LogLevel=error";

  private constructor(
    readonly port: number,
    readonly stop: () => void,
  ) {}

  static async start(server: Server): Promise<Sshd> {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address() as AddressInfo;
    await once(probe.close(), "close");
    server.bash("for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key-key; done");
    const [config, home] = [join(server.home, "sshd_config"), server.home];
    writeFileSync(
      config,
      [`ListenAddress 127.0.0.1:${port}`, `HostKey ${home}/host-key`, `AuthorizedKeysFile ${home}/user-key.pub`, `SetEnv HOME=${home}`]
        .concat("StrictModes no", "PidFile none", "PermitUserRC no", "PermitRootLogin yes", "UsePAM no")
        .join("\n"),
    );
    if (process.getuid?.() === 0) mkdirSync("/run/sshd", { recursive: true });
    const child = spawn("/usr/sbin/sshd", ["-D", "-e", "-f", config], { stdio: ["ignore", "ignore", "pipe"] });
    const [first] = (await once(child.stderr, "data")) as [Buffer];
    child.stderr.resume();
    if (!first.includes("listening")) throw new Error(`sshd: ${String(first)}`);
    return new Sshd(port, () => child.kill());
  }

  /** A line for the server's home folder that opens a shell through `port`. */
  static command(port: number): string {
    return `ssh -t ${Sshd.OPTIONS} -p ${port} 127.0.0.1 'cd; exec bash --rcfile .bash_profile'`;
  }
}
