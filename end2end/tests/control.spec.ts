import { PHONE } from "../support/devices.ts";
import { NETWORK_ERRORS, expect, test } from "../support/fixtures.ts";
import { Tab } from "../support/tab.ts";

test("control passes between two browsers, and the size goes with it", async ({ tab: desk, server, newBrowser }) => {
  await desk.run("echo desk-$((1+1))");
  const deskGrid = await desk.grid();
  const phone = await (await newBrowser(PHONE)).signIn(server.url, server.password);
  await expect(phone.page.getByText(/Chrome on \w+ has control/)).toBeVisible();
  await phone.run("echo refused");
  await expect(phone.page.getByText("Your typing was not sent")).toBeVisible();
  await desk.run("stty size");
  await phone.shows(`${deskGrid.rows} ${deskGrid.cols}\n`);
  expect(await phone.grid()).toEqual(deskGrid);
  expect(await phone.terminal.evaluate((it) => it.xterm.options.fontSize)).toBeLessThan(13);

  await phone.button("Take control").click();
  await expect(desk.page.getByText("Chrome on Android has control")).toBeVisible();
  await expect.poll(async () => (await desk.grid()).cols).toBeLessThan(60);
  await expect.poll(() => phone.terminal.evaluate((it) => it.xterm.options.fontSize)).toBe(13);
  await phone.run("echo phone-$((2+2))");
  await desk.shows("phone-4");

  await desk.button("Take control").click();
  await desk.run("echo desk-$((3+3))");
  await phone.shows("desk-6");
  expect(await phone.grid()).toEqual(deskGrid);
  expect(await desk.text()).not.toContain("refused");
});

test("a lock survives a reload, and is freed when its holder has gone", async ({ tab }) => {
  const other = new Tab(await tab.page.context().newPage());
  await other.page.goto("/");
  await expect(other.page.getByText(/Another tab .* has control/)).toBeVisible();
  await tab.page.reload();
  await tab.shows("ready");
  await other.run("echo refused");
  await expect(other.page.getByText("Your typing was not sent")).toBeVisible();
  await expect(tab.button("Take control")).toHaveCount(0);

  await tab.page.close();
  await expect(other.button("Take control")).toHaveCount(0);
  await other.run("echo mine-$((1+1))");
  await other.shows("mine-2");
});

test("a restart of the server leaves control and size where they were", async ({ tab: desk, server, newBrowser, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  await desk.run("trap 'echo resized' WINCH; echo armed-$((1+1))");
  const phone = await (await newBrowser(PHONE)).signIn(server.url, server.password);
  await phone.shows("armed-2");
  await server.kill();
  await expect(phone.page.getByText("Connection lost")).toBeVisible();
  // The watcher is back first, and for a while the only viewer of a free terminal.
  await desk.page.context().setOffline(true);
  await server.start();
  await expect(phone.page.getByText("Connection lost")).toBeHidden();
  await desk.page.context().setOffline(false);
  await expect(phone.button("Take control")).toBeVisible();
  await desk.run("echo after-$((1+1))");
  await phone.shows("after-2");
  expect(await phone.text()).not.toMatch(/resized$/m);
});

test("a window with no room for the terminal changes nothing", async ({ tab }) => {
  const grid = await tab.grid();
  const hide = (display) =>
    tab.terminal.evaluate(async (it, display) => {
      it.style.display = display;
      for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    }, display);
  await hide("none");
  const [terminal] = await (await tab.call("GET", "/api/sessions")).json();
  expect(terminal).toMatchObject(grid);
  await hide("");
  await tab.terminal.click();
  await tab.run("stty size");
  await tab.shows(`${grid.rows} ${grid.cols}\n`);
});
