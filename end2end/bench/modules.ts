// A Vite page of many modules at a round trip of 200 ms, through our own TLS and through Caddy's.

import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { chromium, expect } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { accepts, freePort } from "../support/ports.ts";
import { Relay } from "../support/relay.ts";
import { Server } from "../support/server.ts";
import { ROUND_TRIP } from "./distance.ts";
import { figure, inTurns, median, report, timed } from "./report.ts";

const MODULES = 300;
const VITE = resolve(import.meta.dirname, "../../node_modules/.bin/vite");

export async function modules(): Promise<void> {
  const [server, app, front] = [await new Server({ TLS: "self-signed" }).start(), await freePort(), await freePort()];
  server.bash(`mkdir site; cd site; for n in $(seq ${MODULES}); do echo "export const part$n = '$(head -c 1500 /dev/urandom | base64 -w0)'" > m$n.js; echo "import './m$n.js'"; done > main.js
    echo 'document.title = "loaded"' >> main.js; echo '<script type="module" src="/main.js"></script>' > index.html`);
  writeFileSync(join(server.home, "Caddyfile"), `{\nadmin off\nskip_install_trust\nauto_https disable_redirects\n}\nweb.localhost:${front} {\nbind 127.0.0.1\ntls internal\nreverse_proxy 127.0.0.1:${app}\n}\n`);
  const options = { cwd: server.home, env: server.env, stdio: "ignore" } as const;
  const children = [spawn(VITE, ["site", "--host", "127.0.0.1", "--port", String(app)], options), spawn("caddy", ["run"], options)];
  const [ours, theirs, browser] = [await Relay.to(server.port), await Relay.to(front), await chromium.launch(launchOptions())];
  try {
    for (const port of [app, front]) await expect.poll(() => accepts(port)).toBe(true);
    server.command(["app", "add", "web", String(app)]);
    const extraHTTPHeaders = { authorization: `Bearer ${server.command(["token", "create", "bench", "--can", "apps:use"]).trim()}` };
    const load = (relay: Relay) => async () => {
      relay.roundTrip = ROUND_TRIP;
      const page = await browser.newPage({ ignoreHTTPSErrors: true, extraHTTPHeaders });
      const loading = () => page.goto(`https://web.localhost:${relay.port}/`).then(() => page.waitForFunction("document.title === 'loaded'"));
      return timed(loading).finally(() => page.close());
    };
    const times = await inTurns(5, { ours: load(ours), theirs: load(theirs) });
    const note = `${figure(median(times.ours))} against ${figure(median(times.theirs))} ms`;
    report(`a Vite page of ${MODULES} modules, at 200 ms`, median(times.ours) / median(times.theirs), "× Caddy", { most: 1.2, note });
  } finally {
    await browser.close();
    [ours, theirs].forEach((relay) => relay.close());
    children.forEach((child) => child.kill());
    await server.dispose();
  }
}
