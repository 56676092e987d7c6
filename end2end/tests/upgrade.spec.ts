import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { BINARY } from "../support/server.ts";

test.beforeEach(({ expectedErrors }) => void expectedErrors.push(NETWORK_ERRORS, REFUSALS, /split_late|WebAssembly|Failed to fetch/));

const NEXT = "0123456789abcdef";
const versionOf = (tab) => tab.page.evaluate(() => /pkg\/(\w+)/.exec(document.head.innerHTML)[1]).catch(() => "");

/** Installs a program whose site has another version, so that it serves nothing of the open page. */
async function installNext(tab, server) {
  const file = join(server.home, ".next");
  writeFileSync(file, readFileSync(BINARY, "latin1").replaceAll(await versionOf(tab), NEXT), { encoding: "latin1", mode: 0o755 });
  server.install(file);
}

test("an open tab goes on through an upgrade, and reloads once nobody types", async ({ tab, server }) => {
  await tab.run("kept=yes");
  await installNext(tab, server);
  const [keeper, restarted] = [server.pid("keeper"), server.restart()];
  await tab.page.keyboard.type("echo typed-$kept-through-the-upgrade\n", { delay: 60 });
  await restarted;
  await tab.shows("typed-yes-through-the-upgrade");
  expect(server.pid("keeper")).not.toBe(keeper);
  expect(await versionOf(tab)).not.toBe(NEXT);

  await expect.poll(() => versionOf(tab)).toBe(NEXT);
  await tab.shows("typed-yes-through-the-upgrade");
  await tab.button("Settings").click();
  await expect(tab.page.getByRole("dialog", { name: "Settings" })).toBeVisible();
});

for (const [button, role, name] of [["Settings", "dialog", "Settings"], ["Share", "dialog", /Share/], ["Files", "complementary", "Files"]]) {
  test(`${button} opens in a tab from before an upgrade`, async ({ tab, server }) => {
    await installNext(tab, server);
    await server.restart();
    await tab.button(button).click();
    await expect(tab.page.getByRole(role, { name })).toBeVisible();
    expect(await versionOf(tab)).toBe(NEXT);
  });
}

test("an upload that an upgrade cuts goes on, and the reload waits for it", async ({ tab, server }) => {
  const cdp = await tab.page.context().newCDPSession(tab.page);
  const limit = (uploadThroughput) => cdp.send("Network.emulateNetworkConditions", { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput });
  await tab.page.clock.install();
  // A timer from before could not be cleared.
  await tab.reload();
  await cdp.send("Network.enable");
  await limit(200_000);
  await tab.button("Files").click();
  const choosing = tab.page.waitForEvent("filechooser");
  await tab.button("Upload files").click();
  await (await choosing).setFiles({ name: "big", mimeType: "text/plain", buffer: Buffer.alloc(2e7) });
  await expect.poll(() => tab.page.getByRole("progressbar").evaluate((it) => it.value)).toBeGreaterThan(0);
  await installNext(tab, server);
  const greeted = tab.nextSocket("/sync");
  await server.restart();
  await greeted;
  await expect(tab.page.getByText("Connected", { exact: true })).toBeVisible();
  await tab.page.clock.runFor(8000);
  expect(await versionOf(tab)).not.toBe(NEXT);

  await limit(-1);
  await expect.poll(() => server.bash("stat -c %s big 2> /dev/null || true").trim()).toBe("20000000");
  await expect.poll(() => versionOf(tab)).toBe(NEXT);
  await expect(tab.entry("big")).toContainText("20 MB");
});

test("a tab's first upload after an upgrade is refused in words that wait to be read, and works after the reload", async ({ tab, server }) => {
  const paste = (name) =>
    tab.terminal.locator("textarea").evaluate((field, name) => {
      const clipboardData = new DataTransfer();
      clipboardData.items.add(new File(["pasted-bytes"], name));
      field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }, name);
  await tab.page.clock.install();
  await tab.reload();
  await installNext(tab, server);
  await server.restart();
  await tab.run("echo back-$((1+1))");
  await tab.shows("back-2");
  await paste("fresh");
  await expect(tab.page.getByText("Nothing was uploaded, as Porthole has been upgraded.")).toBeVisible();
  await tab.page.clock.runFor(8000);
  expect(await versionOf(tab)).not.toBe(NEXT);
  await tab.button("Dismiss").click();
  await expect.poll(() => versionOf(tab)).toBe(NEXT);
  await tab.shows("back-2");
  await paste("fresh");
  await tab.shows(`${server.home}/fresh`);
  expect(server.bash("cat fresh")).toBe("pasted-bytes");
});

test("unsaved text is there again after the reload for an upgrade", async ({ tab, server }) => {
  server.bash("printf old > notes");
  await tab.button("Files").click();
  await tab.entry("notes").dblclick();
  const editor = tab.page.getByRole("textbox", { name: "notes" });
  await editor.pressSequentially("new ");
  await installNext(tab, server);
  await server.restart();
  await expect.poll(() => versionOf(tab)).toBe(NEXT);
  await expect(editor).toHaveText("new old");
  await tab.button("Save").click();
  await expect.poll(() => server.bash("cat notes")).toBe("new old");
});
