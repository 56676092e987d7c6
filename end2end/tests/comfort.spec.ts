import { expect, test } from "../support/fixtures.ts";
import { invite } from "../support/sharing.ts";

const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };
test.use({ device: CLIPBOARD });

const clipboard = (tab) => tab.page.evaluate(() => navigator.clipboard.readText());
const copy = (tab, text) => tab.page.evaluate((text) => navigator.clipboard.writeText(text), text);

test("search counts matches in the history, by case and by pattern, across wraps and wide characters", async ({ tab }) => {
  const { cols } = await tab.grid();
  await tab.run(`clear; echo '中文 Needle (a.b)'; seq 200; printf '%${cols - 3}s%s\\n' '' needle; echo axb`);
  await tab.shows("\naxb");
  await tab.page.keyboard.press("Control+Shift+F");
  const [field, count] = [tab.page.getByLabel("Search the terminal"), tab.page.getByRole("search").getByRole("status")];
  await tab.page.keyboard.type("needle");
  await expect(count).toHaveText("2 of 2");
  await expect(tab.page.locator(".marks .current")).toHaveCount(2);
  await tab.page.keyboard.press("Enter");
  await expect(count).toHaveText("1 of 2");
  await expect(tab.page.locator(".marks .current")).toHaveAttribute("style", "grid-area:1/6/auto/12");
  await tab.button("Match case").click();
  await expect(count).toHaveText("1 of 1");
  await field.fill("a.b");
  await expect(count).toHaveText("1 of 1");
  await tab.button("Regular expression").click();
  await expect(count).toHaveText(/of 2$/);
  for (const [pattern, expected] of [["(", "Bad pattern"], ["q*", "No matches"], ["^1\\d\\d$", /of 100$/]]) {
    await field.fill(pattern);
    await expect(count).toHaveText(expected);
  }
  await tab.terminal.click();
  await tab.page.keyboard.type("seq 100 104\n");
  await expect(count).toHaveText(/of 105$/);
  await tab.run("printf '\\e[?1049h\\n123\\n'");
  await expect(count, "in a buffer that is full").toHaveText("1 of 1");
  await tab.button("Close the search").click();
  await expect(tab.page.locator(".marks")).toHaveCount(0);
});

test("an http link opens in a tab that cannot reach this one", async ({ tab, server, expectedErrors }) => {
  // That page names no icon, so Chromium tries the usual address.
  expectedErrors.push(/status of 404/);
  await tab.run(`clear; echo "see ${server.url}/healthz"; echo done-$((1+1))`);
  await tab.shows("done-2");
  const { x, y } = await tab.pointAt("healthz");
  await tab.page.mouse.move(x, y, { steps: 3 });
  await expect(tab.terminal.locator(".xterm-cursor-pointer")).toBeVisible();
  const [opened] = await Promise.all([tab.page.context().waitForEvent("page"), tab.page.mouse.click(x, y)]);
  await opened.waitForURL(`${server.url}/healthz`);
  expect(await opened.evaluate(() => window.opener)).toBeNull();
});

test("Ctrl+Shift+C and V copy and paste, and on Windows Ctrl+C and V do too", async ({ tab }) => {
  const selectWord = async () => {
    const { x, y } = await tab.pointAt("word");
    await tab.page.mouse.dblclick(x, y);
  };
  await tab.echoKeys("word ");
  await selectWord();
  await tab.page.keyboard.press("Control+Shift+C");
  await expect.poll(() => clipboard(tab)).toBe("word");
  for (const key of ["Control+Shift+V", "Control+v"]) await tab.page.keyboard.press(key);
  await tab.shows(/keys:word\^V$/);

  await tab.page.addInitScript(() => Object.defineProperty(navigator, "platform", { value: "Win32" }));
  await tab.page.reload();
  await tab.shows("keys:");
  await copy(tab, "");
  await selectWord();
  await tab.page.keyboard.press("Control+c");
  await expect.poll(() => clipboard(tab)).not.toBe("");
  for (const key of ["Control+v", "Control+c"]) await tab.page.keyboard.press(key);
  await tab.shows(/\^V(keys:)?word\S*\^C$/);
});

test("several lines are pasted after a warning, unless the program takes bracketed pastes", async ({ tab }) => {
  await copy(tab, "echo one\necho\x1b[201~ two\n");
  await tab.page.keyboard.press("Control+Shift+V");
  await tab.shows("echo[201~ two");
  expect(await tab.text()).not.toMatch(/^one$/m);
  await tab.page.keyboard.press("Control+c");
  await tab.shows(/ready\$$/);

  await tab.echoKeys();
  await copy(tab, "a\r\nb");
  for (const answer of ["Cancel", "Paste"]) {
    await tab.page.keyboard.press("Control+Shift+V");
    await expect(tab.page.getByText("Paste 2 lines?")).toBeVisible();
    await tab.button(answer).click();
  }
  await tab.page.keyboard.type(".");
  await tab.shows(/^keys:a\^Mb\.$/);
});

test("OSC 52 copies for the lock holder alone, and never reads", async ({ tab, newBrowser }) => {
  const watcher = await newBrowser(CLIPBOARD);
  await watcher.page.addInitScript(() => (navigator.clipboard.writeText = async () => (globalThis.copied = true)));
  await invite(tab, watcher, "Guest", false);
  await tab.terminal.click();
  for (const [target, text] of [["c", "plain"], ["", "中文 é"]]) {
    await tab.run(`printf '\\e]52;${target};${Buffer.from(text).toString("base64")}\\a'`);
    await expect.poll(() => clipboard(tab)).toBe(text);
  }
  await tab.echoKeys("\\e]52;c;?\\a");
  await tab.shows("^G");
  await tab.page.keyboard.type(".");
  await watcher.shows(/^keys:\^\[\]52;c;\^G\.$/);
  expect([await watcher.page.evaluate(() => globalThis.copied), await clipboard(tab)]).toEqual([undefined, "中文 é"]);
});

test("emoji and CJK take two cells, before and after a reload", async ({ tab }) => {
  await tab.run("clear; printf '中😀🥲🫠e\\u0301|'; cat");
  for (const reload of [false, true]) {
    if (reload) await tab.page.reload();
    await tab.shows(/^中.*\|$/u);
    expect(await tab.terminal.evaluate((it) => it.xterm.buffer.active.cursorX)).toBe(10);
  }
});

test("font, size and theme are kept per browser, and a guest has them too", async ({ tab, newBrowser }) => {
  const look = (tab) => tab.terminal.evaluate(({ xterm: { options } }) => [options.fontFamily.split(",")[0], options.fontSize, options.theme.background]);
  const [guest, before] = [await newBrowser({ colorScheme: "dark" }), await tab.grid()];
  await invite(tab, guest, "Guest", false);
  await tab.command("Display settings");
  await tab.page.getByLabel("Theme").selectOption("ember");
  await tab.page.getByLabel("Font", { exact: true }).fill("'DejaVu Sans Mono';");
  await tab.page.getByLabel("Font size").fill("20");
  await tab.page.keyboard.press("Tab");
  await expect.poll(async () => (await tab.grid()).cols).toBeLessThan(before.cols * 0.8);
  await tab.page.reload();
  await tab.shows("ready");
  expect(await look(tab)).toEqual(['"DejaVu Sans Mono"', 20, "#1b1614"]);
  expect((await look(guest))[2]).toBe("#111418");
  await guest.button("Display settings").click();
  await expect(guest.button("Devices")).toHaveCount(0);
  await guest.page.getByLabel("Theme").selectOption("light");
  await expect.poll(async () => (await look(guest))[2]).toBe("#ffffff");
});
