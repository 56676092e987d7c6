import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NETWORK_ERRORS, expect, test } from "../support/fixtures.ts";

const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index).join("\n");

test.beforeEach(({ expectedErrors }) => void expectedErrors.push(NETWORK_ERRORS));

test("after kill -9 the tab comes back by itself, with what was printed and typed meanwhile", async ({ tab, server }) => {
  await tab.run("tty > tty; mkfifo go; seq 1 300; read < go; seq 301 600");
  await tab.shows(/^300$/m);
  await server.kill();
  await expect(tab.page.getByText("Reconnecting", { exact: true })).toBeVisible();
  writeFileSync(join(server.home, "go"), "\n");
  // Until readline has the terminal again, typing would be echoed twice.
  await expect.poll(() => server.bash('stty -a < "$(cat tty)"')).toContain("-icanon");
  await expect(tab.page.getByText("Connection lost")).toBeVisible();
  await tab.run("echo typed-$((1+1))");
  await expect(tab.page.getByText("Your typing (20 characters) will be sent")).toBeVisible();
  await server.start();
  await tab.shows(`\n${numbers(1, 600)}\nready$ echo typed-$((1+1))\ntyped-2\n`);
  await expect(tab.page.getByText("Connected", { exact: true })).toBeVisible();
});

test("typing that waits for the link can be discarded", async ({ tab, server }) => {
  await server.kill();
  await expect(tab.page.getByText("Connection lost")).toBeVisible();
  await tab.run("echo regretted");
  await tab.button("Discard").click();
  await tab.run("echo wanted-$((1+1))");
  await server.start();
  await tab.shows("wanted-2");
  expect(await tab.text()).not.toContain("regretted");
});

test("through a link that keeps dropping, no byte is lost or doubled either way", async ({ server, relay, newBrowser }) => {
  const tab = await (await newBrowser()).signIn(relay.url, server.password);
  let snapshots = 0;
  tab.page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => void (snapshots += +payload.includes('"snapshot"'))));
  await tab.run("stty -echo; touch copy; echo go-$((1+1)); tee copy");
  await tab.shows("go-2");
  // Slow enough that every cut loses confirmations and output that were on their way.
  relay.bitsPerSecond = 40_000;
  for (let round = 0; round < 6; round++) {
    await tab.paste(`${numbers(round * 200 + 1, round * 200 + 200)}\n`);
    await expect.poll(() => readFileSync(join(server.home, "copy"), "utf8"), { intervals: [10] }).toContain(`${round * 200 + 200}\n`);
    relay.cut();
  }
  relay.bitsPerSecond = Infinity;
  await tab.page.keyboard.press("Control+d");
  await tab.shows(`go-2\n${numbers(1, 1200)}\nready$`);
  expect(readFileSync(join(server.home, "copy"), "utf8")).toBe(`${numbers(1, 1200)}\n`);
  expect(snapshots).toBe(0);
});

test("the page finds a silent link by its heartbeat", async ({ server, relay, newBrowser }) => {
  const tab = await newBrowser();
  await tab.page.clock.install();
  await tab.signIn(relay.url, server.password);
  // Nothing is typed after this, as a key that gets no answer would find it sooner.
  await tab.run("mkfifo go; echo waiting-$((1+1)); read < go; echo heard-$((1+1))");
  await tab.shows("waiting-2");
  await tab.stopClock();
  relay.silence();
  writeFileSync(join(server.home, "go"), "\n");
  const replaced = tab.nextSocket("/terminal/");
  // Two beats, and the pause before a new try.
  for (let second = 0; second < 22; second++) await tab.page.clock.runFor(1000);
  await replaced;
  await tab.page.clock.resume();
  await tab.shows("heard-2");
});

for (const [target, event] of [["window", "online"], ["window", "pageshow"], ["document", "visibilitychange"]]) {
  test(`the page backs off, and reconnects at once on ${event}`, async ({ server, relay, newBrowser }) => {
    const tab = await newBrowser();
    await tab.page.clock.install();
    await tab.signIn(relay.url, server.password);
    await tab.stopClock();
    let attempts = 0;
    tab.page.on("websocket", (socket) => void (attempts += +socket.url().includes("/sync")));
    relay.down = true;
    relay.cut();
    await expect(tab.page.getByText("Reconnecting", { exact: true })).toBeVisible();
    for (let step = 0; step < 40; step++) await tab.page.clock.runFor(250);
    await expect.poll(() => attempts).toBeGreaterThan(0);
    expect(attempts).toBeLessThan(8);

    // No timer can fire while the clock stands still.
    relay.down = false;
    await expect(async () => {
      await tab.page.evaluate(([target, event]) => globalThis[target].dispatchEvent(new Event(event)), [target, event]);
      await expect(tab.page.getByText("Connected", { exact: true })).toBeVisible({ timeout: 2000 });
    }).toPass();
  });
}

test("a keeper that dies is reported, and the same shell goes on", async ({ tab, server }) => {
  await tab.run("kept=yes; echo set-$((1+1))");
  await expect.poll(() => server.bash("cat .porthole/terminals/*.checkpoint 2>&1 || true")).toContain("set-2");
  process.kill(server.pid("keeper"), "SIGKILL");
  await expect(tab.page.getByRole("alert")).toContainText("some output may be missing");
  await tab.run("echo again-$kept");
  await tab.shows(/set-2[^]*again-yes/);
});

test("after a reboot the tab shows its history, and what was typed for the old shell is not run", async ({ tab, server }) => {
  await tab.run("mkdir there; cd there; echo before-$((1+1))");
  await expect.poll(() => server.bash("cat .porthole/terminals/*.checkpoint 2>&1 || true")).toContain("before-2");
  await expect.poll(() => server.bash("cat .porthole/terminals/list.json 2>&1 || true")).toContain('/there"');
  const pids = [server.pid("keeper"), server.pid("holder")];
  await server.kill();
  for (const signal of ["SIGSTOP", "SIGKILL"]) pids.forEach((pid) => process.kill(pid, signal));
  await expect(tab.page.getByText("Connection lost")).toBeVisible();
  await tab.run("touch regretted");
  await tab.page.evaluate(() => {
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (data) {
      if (this.url.includes("/terminal/")) globalThis.socket = this;
      send.call(this, data);
    };
  });
  await server.start();
  await tab.shows(/before-2[^]*\[restored .* bash was running\]\nready\$/);
  await expect(tab.page.getByText("is not written now")).toBeVisible();

  // The list may tell only now that the lock was free.
  const listed = async () => (await (await tab.call("GET", "/api/sessions")).json())[0];
  for (const [state, type] of [["held", "acquire-lock"], ["free", "release-lock"]]) {
    await tab.page.evaluate((type) => globalThis.socket.send(JSON.stringify({ type })), type);
    await expect.poll(async () => (await listed()).lock.state).toBe(state);
    await tab.call("PATCH", `/api/sessions/${(await listed()).id}`, { label: state });
    await expect(tab.page.locator(".bar-label")).toHaveText(state);
  }
  await expect(tab.page.getByText("is not written now")).toBeVisible();
  await tab.run("echo in-${PWD##*/}-$(ls | wc -l)");
  await tab.shows("in-there-0");
});

test("a new terminal opens in the active one's folder", async ({ tab }) => {
  await tab.run("mkdir 'a b'; cd 'a b'; echo moved-$((1+1))");
  await tab.shows("moved-2");
  await tab.command("New terminal");
  await expect(tab.rows).toHaveCount(2);
  await tab.shows(/^ready\$$/);
  await tab.run('echo "in-${PWD##*/}"');
  await tab.shows("in-a b");
});
