import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { invite, makeLink } from "../support/sharing.ts";
import { Tab } from "../support/tab.ts";

test("owner and guest: invite, watch, ask, deny, expire, approve, take back, revoke", async ({ tab: owner, newBrowser, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, REFUSALS);
  await owner.call("POST", "/api/sessions", { label: "private" });
  const guest = await newBrowser({ viewport: { width: 900, height: 500 } });
  const link = await invite(owner, guest, "<b>Guest</b>", true);
  const otherTab = new Tab(await owner.page.context().newPage());
  await otherTab.page.goto("/");
  await owner.page.bringToFront();

  await owner.terminal.click();
  await owner.run("echo watch-$((1+1))");
  await guest.shows("watch-2");
  await expect(guest.rows).toHaveText(["bash 1"]);
  for (const name of ["New terminal", "Share", "Settings", "Files", "Close bash 1"]) await expect(guest.button(name)).toHaveCount(0);
  await expect(owner.page.getByRole("navigation").getByLabel("Watching: <b>Guest</b>")).toBeVisible();
  await guest.run("echo intruder");
  await expect(guest.page.getByText("Ask for control to type")).toBeVisible();

  await guest.button("Ask for control").click();
  for (const tab of [owner, otherTab]) await expect(tab.page.getByText(/<b>Guest<\/b> asks for control.*full shell as you/)).toBeVisible();
  await expect(owner.page.getByRole("timer")).toHaveText(/^(30|2\d) s$/);
  for (const key of ["y", "Enter", "Tab", "Space", "Enter", "Escape", "Control+c"]) await owner.page.keyboard.press(key);
  await owner.button("Deny").click();
  await expect(guest.page.getByText("The owner said no.")).toBeVisible();
  await expect(otherTab.button("Approve")).toHaveCount(0);

  await guest.button("Ask for control").click();
  await expect(owner.button("Approve")).toBeVisible();
  await expect(guest.page.getByText("expired unanswered")).toBeVisible({ timeout: 60_000 });
  await expect(owner.button("Approve")).toHaveCount(0);

  await guest.button("Ask for control").click();
  await owner.button("Approve").click();
  await expect(guest.page.getByText("You have control.")).toBeVisible();
  await guest.run("echo guest-$((2+2))");
  await owner.shows("guest-4");

  await owner.button("Take control").click();
  await expect(guest.button("Ask for control")).toBeVisible();
  await guest.run("echo intruder");
  await owner.run("echo back-$((3+3))");
  await guest.shows("back-6");
  expect(await owner.text()).not.toContain("intruder");

  await owner.button("Share").click();
  await owner.button("Revoke <b>Guest</b>").click();
  await expect(guest.page.getByText("The owner has revoked this link")).toBeVisible();
  await guest.page.goto(link);
  await expect(guest.page.getByText("The owner has revoked this link")).toBeVisible();
});

test("a guest's request can be cancelled from their second tab", async ({ tab: owner, newBrowser }) => {
  const guest = await newBrowser();
  await invite(owner, guest, "Ada", true);
  const second = new Tab(await guest.page.context().newPage());
  await second.page.goto("/");
  await second.shows("ready");
  await guest.button("Ask for control").click();
  await expect(owner.button("Approve")).toBeVisible();
  await second.button("Cancel").click();
  // An expiry would take the request away too, but says so.
  for (const tab of [guest, second]) await expect(tab.page.getByText("You are watching.", { exact: true })).toBeVisible();
  await expect(owner.button("Approve")).toHaveCount(0);
});

test("control cannot be asked for while the terminal's socket is opening, which would drop the request", async ({ tab: owner, newBrowser }) => {
  const guest = await newBrowser();
  let open;
  const opened = new Promise((done) => (open = done));
  await guest.page.routeWebSocket(/\/terminal\//, (socket) => opened.then(() => socket.connectToServer()));
  await invite(owner, guest, "Ada", true);
  await expect(guest.button("Ask for control")).toBeDisabled();
  open();
  await guest.button("Ask for control").click();
  await expect(owner.button("Approve")).toBeVisible();
});

test("a link is a QR code too, is used up only by a click, and may be for watching only", async ({ tab: owner, server, newBrowser, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  const link = await makeLink(owner, "Guest", false);
  const path = join(server.home, "qr.png");
  await owner.page.getByRole("img", { name: "QR code" }).screenshot({ path });
  expect(execFileSync("zbarimg", ["--quiet", "--raw", "--nodbus", path], { encoding: "utf8" }).trim()).toBe(link);

  const [preview, guest] = [await newBrowser(), await newBrowser()];
  await preview.page.goto(link);
  await expect(preview.button("Join")).toBeVisible();
  await guest.page.goto(link);
  await guest.button("Join").click();
  await guest.shows("ready");
  expect(guest.page.url()).toBe(`${server.url}/`);
  await expect(guest.page.getByText("You are watching.")).toBeVisible();
  await expect(guest.button("Ask for control")).toHaveCount(0);
  await preview.button("Join").click();
  await expect(preview.page.getByText("used already")).toBeVisible();
});

test("a token is made, narrowed and revoked in the settings", async ({ tab, server }) => {
  await tab.button("Settings").click();
  await tab.button("Tokens").click();
  await tab.button("New token").click();
  await expect(tab.page.getByText("amounts to your shell")).toBeVisible();
  await tab.page.getByLabel("Token name").fill("agent");
  await tab.page.getByLabel("terminals:manage").check();
  await tab.button("Create token").click();
  const headers = { authorization: `Bearer ${await tab.page.getByTestId("api-token").innerText()}` };
  await tab.button("Done").click();
  const statuses = () => Promise.all(["GET", "POST"].map(async (method) => (await fetch(`${server.url}/api/sessions`, { method, headers })).status));
  expect(await statuses()).toEqual([200, 200]);

  await tab.button("Change agent").click();
  await tab.page.getByLabel("terminals:manage").uncheck();
  await tab.button("Save").click();
  await expect(tab.page.getByText("The token is changed.")).toBeVisible();
  expect(await statuses()).toEqual([200, 403]);

  await tab.button("Revoke agent").click();
  await tab.button("Revoke").click();
  await expect(tab.page.getByText("The token is revoked.")).toBeVisible();
  expect(await statuses()).toEqual([401, 401]);
});
