import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "../support/fixtures.ts";
import { PROMPT } from "../support/server.ts";
import { Tab } from "../support/tab.ts";

async function secondTab(tab) {
  const second = new Tab(await tab.page.context().newPage());
  await second.page.goto("/");
  await second.shows(PROMPT);
  return second;
}

test("a file is edited in vim across a reload, and the shell's screen returns", async ({ tab, server }) => {
  await tab.run("kept=$$; echo before-$((1+1))");
  await tab.shows(/before-2\nready\$$/);
  await tab.run("vim -u NONE -N notes.txt");
  await tab.shows(/notes\.txt.*New/);
  await tab.page.keyboard.type("ifirst line\n");
  await tab.page.keyboard.insertText("中文 é");
  await tab.shows("中文 é");
  await tab.page.reload();
  await tab.shows("first line\n中文 é");
  await tab.page.keyboard.press("Escape");
  await tab.page.keyboard.press("ArrowUp");
  await tab.page.keyboard.type("A!");
  await tab.page.keyboard.press("Escape");
  await tab.page.keyboard.type(":wq\n");
  await tab.shows(/before-2\n.*notes\.txt\nready\$$/);
  expect(readFileSync(join(server.home, "notes.txt"), "utf8")).toBe("first line!\n中文 é\n");
  await tab.run('test "$kept" = $$ && echo same-$((2+2))');
  await tab.shows("same-4");
});

test("closing the tab leaves the shell running", async ({ tab }) => {
  await tab.run("echo left-$((1+1))");
  await tab.shows("left-2");
  const context = tab.page.context();
  await tab.page.close();
  const back = new Tab(await context.newPage());
  await back.page.goto("/");
  await back.shows("left-2");
  await expect(back.rows).toHaveCount(1);
});

test("the terminal fills the window and follows its size", async ({ tab }) => {
  for (const size of [{ width: 1400, height: 900 }, { width: 800, height: 400 }]) {
    const before = await tab.grid();
    await tab.page.setViewportSize(size);
    await expect.poll(() => tab.grid()).not.toEqual(before);
    const { cols, rows } = await tab.grid();
    await tab.run("stty size");
    await tab.shows(`${rows} ${cols}\n`);
    const box = await tab.terminal.locator(".xterm-screen").boundingBox();
    for (const spare of [size.width - box.x - box.width, size.height - box.y - box.height]) {
      expect(spare).toBeGreaterThanOrEqual(0);
      expect(spare).toBeLessThan(32);
    }
  }
});

test("create, switch, rename, reorder and close, with another tab following", async ({ tab }) => {
  const second = await secondTab(tab);
  await tab.run("echo in-$((0+1))");
  await tab.button("New terminal").click();
  await expect(second.rows).toHaveText(["bash 1", "bash 2"]);
  await tab.shows(/^ready\$$/);
  await tab.run("echo in-$((1+1))");
  await tab.shows("in-2");

  const label = '<b>"a" & é</b>';
  await tab.button("Rename bash 2").click();
  await tab.page.keyboard.type(`${label}\n`);
  await expect(second.rows).toHaveText(["bash 1", label]);
  await tab.rows.nth(1).dragTo(tab.rows.nth(0));
  await expect(second.rows).toHaveText([label, "bash 1"]);

  await tab.button("bash 1").click();
  await tab.shows("in-1");
  await tab.page.reload();
  await tab.shows("in-1");
  await tab.button("Close bash 1").click();
  await expect(second.rows).toHaveText([label]);
  for (const it of [tab, second]) await it.shows("in-2");
  await tab.button(`Close ${label}`).click();
  await expect(second.page.getByText("No terminal is open")).toBeVisible();
});

test("all of that works by keyboard", async ({ tab }) => {
  const press = (key) => tab.page.keyboard.press(key);
  await press("Control+Shift+Enter");
  await expect(tab.page).toHaveTitle("bash 2 · Porthole");
  // Leaving a terminal whose socket is still opening makes Chromium log a warning.
  await tab.shows("ready$");
  await press("Control+Shift+Period");
  await expect(tab.page).toHaveTitle("bash 1 · Porthole");
  await press("Control+Shift+L");
  await press("Alt+ArrowDown");
  await expect(tab.rows).toHaveText(["bash 2", "bash 1"]);
  await expect(tab.button("bash 1")).toBeFocused();
  await press("F2");
  await tab.page.keyboard.type("thrown away");
  await press("Escape");
  await press("Control+Shift+L");
  await press("F2");
  await tab.page.keyboard.type("build\n");
  await expect(tab.rows).toHaveText(["bash 2", "build"]);
  await press("Control+Shift+L");
  await press("ArrowUp");
  await press("Delete");
  await expect(tab.rows).toHaveText(["build"]);
  await expect(tab.terminal.locator("textarea")).toBeFocused();
  await press("Control+Shift+H");
  await expect(tab.page.getByRole("dialog")).toContainText("Next terminal");
  await press("Escape");
  await tab.run("echo back-$((1+1))");
  await tab.shows(/^ready\$ echo back-.*\nback-2/);
});

test("closing asks first when a program is running", async ({ tab, server }) => {
  const [{ id }] = JSON.parse(server.command(["ls", "--json"]));
  await tab.run("sleep 1000");
  await expect.poll(async () => (await tab.call("GET", `/api/sessions/${id}/info`)).json()).toMatchObject({ running: "sleep" });
  await tab.button("Close bash 1").click();
  await expect(tab.page.getByRole("dialog")).toContainText("sleep is still running");
  await expect(tab.button("Cancel")).toBeFocused();
  await tab.page.keyboard.press("Enter");
  await expect(tab.button("Close bash 1")).toBeFocused();
  await tab.page.keyboard.press("Enter");
  await tab.button("Close terminal").click();
  await expect(tab.rows).toHaveCount(0);
});

test("a shell's last output and exit code stay until dismissed", async ({ tab }) => {
  await tab.run("echo last-$((1+1)); exit 7");
  await expect(tab.page.getByText("exited with code 7")).toBeVisible();
  await tab.page.reload();
  await tab.shows("last-2");
  await expect(tab.page.getByText("exited with code 7")).toBeVisible();
  await tab.button("Dismiss").click();
  await expect(tab.rows).toHaveCount(0);
});

test("the terminal follows the system's theme, and tells programs", async ({ tab }) => {
  for (const [colorScheme, answer] of [["dark", "1111/1414/1818"], ["light", "ffff/ffff/ffff"]] as const) {
    await tab.page.emulateMedia({ colorScheme });
    await expect.poll(() => tab.terminal.evaluate((it) => it.xterm.options.theme.background.slice(1, 3))).toBe(answer.slice(0, 2));
    await tab.run(`stty -echo; printf '\\e]11;?\\a'; read -r -d '\\' it; stty echo; echo "\${it#*rgb:}" | cut -c1-14`);
    await tab.shows(answer);
  }
});
