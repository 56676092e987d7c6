import { join } from "node:path";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { hold } from "../support/hold.ts";

const names = (tab) => tab.page.getByRole("option").locator(".file-name");
const picked = (tab) => tab.page.getByRole("option", { selected: true }).locator(".file-name");
const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

async function choose(tab, button, files) {
  const [chooser] = await Promise.all([tab.page.waitForEvent("filechooser"), tab.button(button).click()]);
  await chooser.setFiles(files);
}

async function download(tab, action) {
  const [download] = await Promise.all([tab.page.waitForEvent("download"), action()]);
  return { name: download.suggestedFilename(), path: await download.path() };
}

/** Drags real files from outside the browser. */
async function drop(tab, target, files) {
  const [cdp, box] = [await tab.page.context().newCDPSession(tab.page), await target.boundingBox()];
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"]) await cdp.send("Input.dispatchDragEvent", { type, x: box.x + 50, y: box.y + 50, data });
}

test("the panel opens at the terminal's folder, and sorts, filters and selects", async ({ tab, server }) => {
  server.bash("mkdir -p a/b/sub; cd a/b; printf 1 > f10; printf 123 > f2; printf 12 > '<img src=x>'; touch .hidden");
  await tab.run("cd a/b; echo in-$((1+1))");
  await tab.shows("in-2");
  await tab.page.keyboard.press("Control+Shift+E");
  await expect(names(tab)).toHaveText(["sub", "<img src=x>", "f2", "f10"]);
  await tab.button("Sort by size").click();
  await expect(names(tab)).toHaveText(["sub", "f2", "<img src=x>", "f10"]);
  await tab.button("Show hidden files").click();
  await expect(tab.entry(".hidden")).toBeVisible();

  await tab.entry("f2").click();
  await tab.entry("f10").click({ modifiers: ["Shift"] });
  await tab.entry("<img src=x>").click({ modifiers: ["Control"] });
  await expect(picked(tab)).toHaveText(["f2", "f10"]);
  for (const key of ["Home", "Shift+ArrowDown", "Control+End", "Space"]) await tab.page.keyboard.press(key);
  await expect(picked(tab)).toHaveText(["sub", "f2", ".hidden"]);
  await tab.page.getByLabel("Filter").fill("F");
  await expect(names(tab)).toHaveText(["f2", "f10"]);
  await expect(picked(tab)).toHaveCount(0);

  await tab.page.getByRole("navigation", { name: "Folder" }).getByText("a", { exact: true }).click();
  await tab.entry("b").dblclick();
  await expect(tab.entry("sub")).toBeVisible();
  await tab.page.keyboard.press("Backspace");
  await expect(picked(tab)).toHaveText(["b"]);
  await tab.page.keyboard.press("Escape");
  await tab.run("echo back-$((2+2))");
  await tab.shows("back-4");
});

test("entries are made, renamed, downloaded and deleted, whatever their names", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  server.bash(String.raw`printf one > 'a+b & #1;100%.txt'; printf two > 中文.txt; printf three > $'caf\xe9'`);
  await tab.button("Files").click();
  await tab.button("New folder").click();
  await tab.run("中文.txt");
  await expect(tab.page.getByText("exists already")).toBeVisible();
  await tab.page.getByRole("textbox", { name: "Name" }).fill("-new 'one' ");
  await tab.button("Create").click();
  await expect(picked(tab)).toHaveText(["-new 'one'"]);

  await tab.entry("caf\ufffd").click();
  await tab.page.keyboard.press("F2");
  await tab.run("café");
  await expect(picked(tab)).toHaveText(["café"]);
  await tab.entry("a+b & #1;100%.txt").dblclick();
  await expect(tab.page.getByRole("textbox", { name: "a+b & #1;100%.txt" })).toHaveText("one");
  const one = await download(tab, () => tab.button("Download").click());
  expect([one.name, server.bash(`cat ${one.path}`)]).toEqual(["a+b & #1;100%.txt", "one"]);
  await tab.button("Back to the folder").click();
  await expect(picked(tab)).toHaveText(["a+b & #1;100%.txt"]);
  await tab.page.keyboard.press("Control+a");
  const all = await download(tab, () => tab.button("Download").click());
  expect([all.name, server.bash(`unzip -p ${all.path}`)]).toEqual(["files.zip", "onethreetwo"]);

  await tab.button("Delete").click();
  await tab.button("Cancel").click();
  await tab.button("Delete").click();
  await expect(tab.page.getByText("Delete 4 items?")).toBeVisible();
  await tab.button("Delete for good").click();
  await expect(tab.page.getByText("Nothing to show here")).toBeVisible();
  expect(server.bash("ls")).toBe("");
});

test("what is made or uploaded before the panel knows its folder lands in the terminal's folder", async ({ tab, server }) => {
  await tab.run("mkdir work; cd work; echo in-$((1+1))");
  await tab.shows("in-2");
  const release = await hold(tab.page, "**/info");
  await tab.button("Files").click();
  await choose(tab, "Upload files", [file("sent", "text")]);
  await tab.button("New folder").click();
  await tab.page.getByRole("textbox", { name: "Name" }).fill("made");
  await tab.button("Create").click();
  release();
  await expect(names(tab)).toHaveText(["made", "sent"]);
  expect(server.bash("ls . work")).toBe(".:\nwork\n\nwork:\nmade\nsent\n");
});

test("a listing that comes late keeps what has been selected meanwhile", async ({ tab, server }) => {
  server.bash("touch b c d e");
  await tab.button("Files").click();
  await tab.entry("b").dblclick();
  await tab.button("Back to the folder").waitFor();
  const release = await hold(tab.page, /\/api\/files\/list/);
  await tab.button("Back to the folder").click();
  await tab.entry("c").click();
  await tab.entry("e").click({ modifiers: ["Shift"] });
  server.bash("touch a cc; rm d");
  release();
  await expect(names(tab)).toHaveText(["a", "b", "c", "cc", "e"]);
  await expect(picked(tab)).toHaveText(["c", "e"]);
});

test("a folder of 100,000 entries draws only a window of them", async ({ tab, server }) => {
  server.bash("mkdir many; cd many; seq 100000 | xargs touch");
  await tab.button("Files").click();
  await tab.entry("many").dblclick();
  await expect(tab.page.getByText("100000 items")).toBeVisible();
  await tab.page.keyboard.press("End");
  await expect(tab.entry("100000")).toBeInViewport();
  expect(await names(tab).count()).toBeLessThan(200);
  await tab.page.getByLabel("Filter").fill("99999");
  await expect(names(tab)).toHaveText(["99999"]);
  await expect(tab.entry("99999")).toBeInViewport();
});

test("files and folders go up by picker and by drop, and replace only by leave", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  server.bash("printf old > a; printf old > b; mkdir -p .from/{picked/in,dropped/{in,empty}}; printf 1 > .from/picked/in/x; printf 2 > .from/dropped/in/y");
  await tab.button("Files").click();
  await expect(tab.entry("a")).toBeVisible();
  await choose(tab, "Upload files", [file("a", "new".repeat(1e6)), file("b", "new"), file("c", "new")]);
  await expect(tab.button("Replace")).toHaveCount(2);
  await tab.button("Skip b").click();
  await tab.button("Replace").click();
  await expect(tab.entry("a")).toContainText("3.0 MB");
  expect(server.bash("cat b c")).toBe("oldnew");

  await choose(tab, "Upload a folder", join(server.home, ".from/picked"));
  await expect(tab.entry("picked")).toBeVisible();
  await drop(tab, tab.page.getByRole("listbox"), [join(server.home, ".from/dropped")]);
  await expect(tab.entry("dropped")).toBeVisible();
  expect(server.bash("cat picked/in/x dropped/in/y; ls dropped")).toBe("12empty\nin\n");
});

test("an upload shows progress, is cancelled without a trace, and goes on by itself after a crash", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  const cdp = await tab.page.context().newCDPSession(tab.page);
  const limit = (uploadThroughput) => cdp.send("Network.emulateNetworkConditions", { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput });
  const progresses = () => expect.poll(() => tab.page.getByRole("progressbar").evaluate((it) => it.value)).toBeGreaterThan(0);
  await cdp.send("Network.enable");
  await limit(200_000);
  await tab.button("Files").click();
  await choose(tab, "Upload files", [file("big", "x".repeat(2e7))]);
  await progresses();
  await tab.button("Cancel big").click();
  await expect.poll(() => server.bash("ls -A")).toBe(".bash_profile\n.porthole\n");
  await tab.button("Retry").click();
  await progresses();
  await server.kill();
  await limit(-1);
  await expect(tab.page.getByRole("region", { name: "Uploads" }).getByText("No connection")).toBeVisible();
  expect(server.bash("ls")).toBe("");
  await server.start();
  await expect(tab.entry("big")).toContainText("20 MB");
  expect(server.bash("LC_ALL=C ls -A")).toBe(".bash_profile\n.porthole\nbig\n");
});

test("a file dropped on the terminal and a pasted image are uploaded, and their paths typed", async ({ tab, server }) => {
  server.bash(`mkdir .from work; printf dropped-text > ".from/it's \\$(a) b.txt"`);
  await tab.run("cd work; echo in-$((1+1))");
  await tab.shows("in-2");
  await tab.page.keyboard.type("cat ");
  await drop(tab, tab.terminal, [join(server.home, ".from/it's $(a) b.txt")]);
  await tab.shows(`cat '${server.home}/work/it'\\''s $(a) b.txt'`);
  await tab.terminal.locator("textarea").evaluate((field) => {
    const clipboardData = new DataTransfer();
    clipboardData.items.add(new File([", pasted-bytes"], "image.png", { type: "image/png" }));
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
  });
  await tab.shows(/\.cache\/porthole\/pasted\/pasted-\d+-\d+\.png/);
  await tab.page.keyboard.press("Enter");
  await tab.shows("dropped-text, pasted-bytes");
});
