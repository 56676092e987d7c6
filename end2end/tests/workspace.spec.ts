import { expect, test } from "../support/fixtures.ts";

/** Runs a line in a new terminal, which this tab does not show. */
async function elsewhere(tab, label) {
  const { id } = await (await tab.call("POST", "/api/sessions", { label })).json();
  await expect(tab.button(label)).toBeVisible();
  return (line) => tab.call("POST", `/api/sessions/${id}/input`, { data: `${line}\r` });
}

test("two terminals stand side by side, each with its own size and typing", async ({ tab }) => {
  const side = (name) => tab.page.locator(`[data-side=${name}] .xterm-rows`);
  const { cols } = await tab.grid();
  await tab.page.keyboard.press("Control+Shift+Backslash");
  await expect(side("right")).toContainText("ready$");
  await tab.run("echo right-$((1+1))");
  await tab.page.keyboard.press("Control+Shift+O");
  await tab.run(`echo left-$(($(tput cols) * 2 <= ${cols}))`);
  await expect(side("left")).toContainText("left-1");
  await tab.page.reload();
  await expect(side("right")).toContainText("right-2");
  await expect(side("left")).not.toContainText("right-2");

  await side("right").locator("..").click();
  await expect(tab.page).toHaveTitle(/^bash 2/);
  await tab.command("Close terminal");
  await expect(side("whole")).toContainText("left-1");
  await expect.poll(async () => (await tab.grid()).cols).toBe(cols);
});

test("the palette lists actions with their shortcuts, and runs them by keyboard", async ({ tab }) => {
  const run = async (words) => {
    await tab.page.keyboard.press("Control+Shift+P");
    await tab.run(words);
  };
  await tab.page.keyboard.press("Control+Shift+P");
  await expect(tab.page.getByRole("option", { name: "New terminal" }).locator("kbd")).toHaveText(["Ctrl", "Shift", "Enter"]);
  await tab.page.keyboard.press("Escape");
  await run("term new");
  await expect(tab.page).toHaveTitle(/^bash 2/);
  await tab.shows(/^ready\$$/);
  await run("rename");
  await expect(tab.page.getByLabel("Terminal name")).toBeFocused();
  await tab.run("second");
  await run("move up");
  await expect(tab.rows).toHaveText(["second", "bash 1"]);
  await run("go to bash");
  await expect(tab.page).toHaveTitle(/^bash 1/);
});

test("the list shows the title or program, and marks work but not mere output", async ({ tab }) => {
  const run = await elsewhere(tab, "other");
  const [row, mark] = [tab.button("other"), tab.button("other").getByRole("img")];
  await run("cat");
  await expect(row).toHaveAccessibleDescription("cat");
  await expect(mark).toHaveAccessibleName("Working");
  await row.click();
  await tab.shows("cat");
  await tab.page.keyboard.press("Control+c");
  await tab.shows(/ready\$$/);
  await tab.run("printf '\\e]2;<b>a title</b>\\a'");
  await expect(row).toHaveAccessibleDescription("<b>a title</b>");
  await tab.shows(/title.*\nready\$$/);
  await tab.button("bash 1").click();
  await tab.run("cat");
  await expect(tab.button("bash 1")).toHaveAccessibleDescription("cat");
  await expect(mark).toHaveCount(0);
});

test("a bell or OSC 9 out of view raises a notification, once that is allowed", async ({ tab }) => {
  await tab.page.evaluate(() => {
    globalThis.raised = [];
    globalThis.Notification = new Proxy(Notification, {
      construct: (real, [title, options]) => (globalThis.raised.push(`${title}: ${options.body}`), new real(title, options)),
    });
  });
  const [run, raised] = [await elsewhere(tab, "build"), () => tab.page.evaluate(() => globalThis.raised)];
  await run("printf '\\e]9;too early\\a'");
  await expect(tab.page.getByLabel("Needs you")).toBeVisible();
  await tab.page.context().grantPermissions(["notifications"]);
  await tab.run("printf '\\a'");
  // Each is of another terminal, as those of one are folded.
  await (await elsewhere(tab, "test"))("printf '\\e]9;done <b>\\a'");
  await expect.poll(raised).toEqual(["test: done <b>"]);
  await (await elsewhere(tab, "lint"))("printf '\\a'");
  await expect.poll(raised).toEqual(["test: done <b>", "lint: The terminal needs you."]);

  // As on a phone.
  await tab.page.evaluate(() => void (globalThis.Notification = new Proxy(Notification, { construct: () => null })));
  const worker = await tab.worker();
  await worker.evaluate(() => void (globalThis.registration.showNotification = async (title, { body }) => (globalThis.raised = `${title}: ${body}`)));
  await run("printf '\\e]9;again\\a'");
  await expect.poll(() => worker.evaluate(() => globalThis.raised), { timeout: 30_000 }).toBe("build: again");
});

test("the info view gives pid, folder, uptime, CPU and memory", async ({ tab, server }) => {
  await tab.run("echo pid-$$; yes > /dev/null");
  await tab.shows(/pid-\d+/);
  await tab.command("Terminal info");
  const pid = /pid-(\d+)/.exec(await tab.text())[1];
  await expect(tab.page.getByRole("definition")).toHaveText([pid, "yes", server.home, /^\d+ s$/, /^[1-9]\d* % now/, /^[\d.]+ MB$/]);
});
