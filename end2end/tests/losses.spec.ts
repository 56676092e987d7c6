// Nothing that the user has typed, edited or printed is lost by a click, a look or a race.

import { DESK, PHONE } from "../support/devices.ts";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { hold } from "../support/hold.ts";

const viewer = (tab) => tab.page.getByRole("complementary", { name: "Viewer" });
const editor = (tab) => viewer(tab).locator(".cm-content");
const status = (tab) => viewer(tab).locator(".files-foot").getByRole("status");
const clipboard = (tab) => tab.page.evaluate(() => navigator.clipboard.readText());
const SAVES = /files\/content\?path/;

async function edit(tab, name) {
  await tab.button((await viewer(tab).isVisible()) ? "Back to the folder" : "Files").click();
  await tab.entry(name).dblclick();
  await expect(editor(tab)).toBeFocused();
}

/** Holds back the answers to saves, which the server has made by then. */
async function holdAnswers(page) {
  let release;
  const released = new Promise((done) => (release = done));
  await page.route(SAVES, async (route) => {
    const response = await route.fetch();
    if (route.request().method() === "PUT") await released;
    await route.fulfill({ response }).catch(() => undefined);
  });
  return release;
}

/** As a hand does it: the page has had time to change between the two. */
async function slowDoubleClick(tab, locator, changed) {
  await locator.hover();
  for (const clickCount of [1, 2]) {
    await tab.page.mouse.down({ clickCount });
    await tab.page.mouse.up({ clickCount });
    await changed();
  }
}

test.use({ device: { ...DESK, permissions: ["clipboard-read", "clipboard-write"] } });

test("a look from a phone leaves the desk every line and the whole question", async ({ tab, server, newBrowser }) => {
  const question = "This will drop 14 tables in the production database and cannot be undone. Continue? [y/N]";
  await tab.run(`q='${question}'; clear; seq -f '%0120g' 9000; read -p "$q " x`);
  await tab.shows(/\n0+9000\nThis will.*N\]$/);
  await expect.poll(async () => (await tab.text()).split("\n").length).toBe(9001);
  const [before, grid] = [await tab.text(), await tab.grid()];

  const phone = await newBrowser(PHONE);
  await phone.open(server.url);
  await phone.submitPassword(server.password);
  await phone.button("Take control").tap();
  await expect.poll(async () => (await tab.grid()).cols).toBeLessThan(60);
  for (const each of [tab, phone]) await expect.poll(async () => (await each.text()) === before).toBe(true);
  await tab.button("Take control").click();
  await expect.poll(() => tab.grid()).toEqual(grid);
  await expect.poll(async () => (await tab.text()) === before).toBe(true);
  await tab.reload();
  await expect.poll(async () => (await tab.text()) === before).toBe(true);
});

test("a double click does a thing once", async ({ tab }) => {
  await slowDoubleClick(tab, tab.button("Split or unsplit"), () => expect(tab.terminal).toHaveCount(2));
  await slowDoubleClick(tab, tab.button("New terminal"), () => expect(tab.rows).toHaveCount(3));
  await tab.button("bash 1").hover();
  await slowDoubleClick(tab, tab.button("Close bash 1"), () => expect(tab.rows).toHaveText(["bash 2", "bash 3"]));

  await tab.button("Share").click();
  await tab.page.getByLabel("Guest's name").fill("Guest");
  const release = await hold(tab.page, /guest-links/);
  await tab.button("Create link").dblclick();
  await tab.page.getByLabel("Guest's name").press("Enter");
  release();
  await tab.page.getByTestId("guest-link").waitFor();
  expect(await (await tab.call("GET", "/api/guest-links")).json()).toHaveLength(1);
  await expect(tab.rows).toHaveText(["bash 2", "bash 3"]);
});

test("the compose box keeps what another device's control would refuse", async ({ tab, server, newBrowser }) => {
  await tab.run("true");
  const phone = await newBrowser(PHONE);
  await phone.open(server.url);
  await phone.submitPassword(server.password);
  await phone.button("Take control").waitFor();
  await phone.button("Compose text").tap();
  const box = phone.page.getByLabel("Text to send");
  await box.fill("echo long-$((1+1))");
  await phone.button("Send").tap();
  await expect(phone.page.getByText("Your typing was not sent.")).toBeVisible();
  await expect(box).toHaveValue("echo long-$((1+1))");
  await phone.button("Take control").tap();
  await tab.button("Take control").waitFor();
  await expect(phone.button("Take control")).toBeHidden();
  await phone.button("Send").tap();
  await phone.shows("long-2");
  await expect(box).toHaveValue("");
});

test("signing out asks about unsaved text and uploads", async ({ tab, server }) => {
  server.bash("echo old > a.txt");
  await edit(tab, "a.txt");
  await tab.page.keyboard.type("new ");
  await tab.button("Sign out").click();
  const question = tab.page.getByRole("dialog", { name: "Sign out?" });
  await expect(question).toContainText("unsaved changes");
  await tab.button("Cancel").click();
  await tab.button("Save").click();
  await expect(status(tab)).toContainText("Saved");

  await tab.button("Back to the folder").click();
  await hold(tab.page, /files\/tus/);
  await tab.page.locator("input[type=file]").first().setInputFiles({ name: "b", mimeType: "text/plain", buffer: Buffer.from("b") });
  await tab.page.getByRole("progressbar").first().waitFor();
  await tab.button("Sign out").click();
  await expect(question).toContainText("uploads will be cancelled");
  await question.getByRole("button", { name: "Sign out" }).click();
  await tab.button("Sign in").waitFor();
});

test("a save that is asked for during another follows it, and one that is left makes no conflict", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  server.bash("printf '' > a.txt");
  await edit(tab, "a.txt");
  let release = await holdAnswers(tab.page);
  for (const word of ["one", " two"]) {
    await tab.page.keyboard.type(word);
    await tab.page.keyboard.press("Control+s");
  }
  release();
  await expect.poll(() => server.bash("cat a.txt")).toBe("one two");
  await expect(status(tab)).toContainText("Saved");

  release = await holdAnswers(tab.page);
  await tab.page.keyboard.type(" three");
  await tab.page.keyboard.press("Control+s");
  await expect.poll(() => server.bash("cat a.txt")).toBe("one two three");
  await tab.page.keyboard.type(" four");
  await edit(tab, "a.txt");
  release();
  await expect(viewer(tab).getByRole("alert")).toHaveText("");
  await tab.page.keyboard.press("Control+s");
  await expect(status(tab)).toContainText("Saved");
  expect(server.bash("cat a.txt")).toBe("one two three four");
});

test("an open file follows the disk, unless it has unsaved changes", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  server.bash("printf old > a.txt");
  await edit(tab, "a.txt");
  await tab.page.keyboard.type("x");
  await tab.page.keyboard.press("Control+s");
  await expect(status(tab)).toContainText("Saved");
  server.bash("printf rewritten > a.txt");
  await expect(editor(tab)).toHaveText("rewritten");
  await expect(status(tab)).not.toContainText("Saved");

  await tab.page.keyboard.press("Control+End");
  await tab.page.keyboard.type("!");
  server.bash("printf again > a.txt");
  await expect(viewer(tab).getByRole("alert")).toContainText("has changed");
  await expect(editor(tab)).toHaveText("rewritten!");
  server.bash("rm a.txt");
  await expect(viewer(tab).getByRole("alert")).toContainText("deleted");
});

test("a click in the other pane's search box leaves the keys there", async ({ tab }) => {
  await tab.button("Search").click();
  await tab.button("Split or unsplit").click();
  await expect(tab.terminal.last().locator("textarea")).toBeFocused();
  const box = tab.page.getByLabel("Search the terminal");
  await box.click();
  await expect(tab.page.locator(".bar-label")).toHaveText(/ · bash 1$/);
  await tab.page.keyboard.type("ready\n");
  await expect(box).toHaveValue("ready");
  await expect(box).toBeFocused();
});

test("the output that is copied is that of the match, and is right after a resize", async ({ tab }) => {
  await tab.run("seq 100");
  await tab.shows(/100\nready\$$/);
  await tab.run("echo err''or; seq 3");
  await tab.shows(/3\nready\$$/);
  await tab.run("seq 200; printf '%0200d' 7");
  await tab.shows(/7ready\$$/);
  await tab.button("Search").click();
  await tab.page.keyboard.type("error");
  await expect(tab.page.getByText("1 of 1")).toBeVisible();
  await tab.page.keyboard.press("Escape");
  await tab.command("Copy command output");
  await expect.poll(() => clipboard(tab)).toBe("error\n1\n2\n3");

  await tab.page.keyboard.press("Enter");
  // On a resize bash erases the row of its prompt, with any output there.
  await tab.shows(/7ready\$\nready\$$/);
  await tab.page.setViewportSize({ width: 800, height: 600 });
  await expect.poll(async () => (await tab.grid()).cols).toBeLessThan(100);
  await tab.command("Copy command output");
  await expect.poll(() => clipboard(tab)).toMatch(/^1\n[^]*\n200\n0{199}7$/);
});

test("a command that a reboot has cut short runs no longer, and has only its own output", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  await tab.run("echo half-$((1+1)); sleep 999");
  await expect.poll(() => server.bash("cat .porthole/terminals/*.checkpoint | tr -d '\\0'")).toContain("half-2");
  server.bash(`kill -STOP ${server.pid("server")}; kill -9 ${server.pid("keeper")} ${server.pid("holder")}`);
  await server.kill();
  await server.start();
  await tab.shows(/restored.*\nready\$$/);
  await expect(tab.terminal.locator(".gutter .running")).toHaveCount(0);
  await tab.terminal.locator(".gutter .failed").click();
  await expect.poll(() => clipboard(tab)).toBe("half-2");
});

test("a server's setting shows what is in force after each save", async ({ tab }) => {
  await tab.button("Settings").click();
  await tab.button("Server").click();
  for (const [key, values] of [["SCROLLBACK_LINES", ["2000", "3000"]], ["SHOW_AUTH_DISABLED_WARNING", ["false", "true", "false"]]]) {
    const control = tab.page.getByLabel(key);
    for (const value of values) {
      const listed = tab.page.waitForResponse((it) => it.url().endsWith("/api/settings") && it.request().method() === "GET");
      await (key === "SCROLLBACK_LINES" ? control.fill(value).then(() => control.press("Enter")) : control.click());
      await listed;
      await (key === "SCROLLBACK_LINES" ? expect(control).toHaveValue(value) : expect(control).toBeChecked({ checked: value === "true" }));
    }
  }
});

test("the offline banner says when typing may have run already", async ({ server, relay, newBrowser, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  const tab = await (await newBrowser()).signIn(relay.url, server.password);
  relay.silence();
  await tab.run("echo maybe");
  relay.close();
  await expect(tab.page.getByText(/may have run already/)).toBeVisible();
});
