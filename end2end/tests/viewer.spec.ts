import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PHONE } from "../support/devices.ts";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { samplePdf } from "../support/samples.ts";
import { PROMPT } from "../support/server.ts";
import { makeLink } from "../support/sharing.ts";

const viewer = (tab) => tab.page.getByRole("complementary", { name: "Viewer" });
const editor = (tab) => viewer(tab).locator(".cm-content");
const status = (tab) => viewer(tab).locator(".files-foot").getByRole("status");
const remembered = (tab) => tab.page.evaluate(() => JSON.stringify([{ ...localStorage }, { ...sessionStorage }]));
const CODE = String.raw`mkdir -p work/src; for i in $(seq 200); do echo "let v$i = $i;"; done > work/src/main.rs`;

async function open(tab, name) {
  await tab.button((await viewer(tab).isVisible()) ? "Back to the folder" : "Files").click();
  await tab.entry(name).dblclick();
  await expect(viewer(tab).getByRole("heading", { name, exact: true })).toBeVisible();
}

function requestsOf(tab) {
  const asked = [];
  tab.page.context().on("request", (request) => asked.push(request.url()));
  return asked;
}

/** Rests on some text until the server has said what its line names. */
async function hover(tab, text) {
  const { x, y } = await tab.pointAt(text);
  const answered = tab.page.waitForResponse((it) => it.url().endsWith("/mentions") && it.request().postDataJSON().text.includes(text));
  await tab.page.mouse.move(x, y);
  await (await answered).finished();
  return { x, y };
}

test("code is fetched late, coloured, edited and saved as it was stored, and a change meanwhile is asked about", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  const asked = requestsOf(tab);
  server.bash(String.raw`printf '\xef\xbb\xbffn a() {}\r\n// b\rc\nlet c;\r\nend' > a.rs; printf 'caf\xe9' > old.txt`);
  expect(await tab.page.evaluate(() => performance.getEntriesByType("resource").filter((it) => /cm-|editor|viewer|pdf/.test(it.name)))).toEqual([]);
  await open(tab, "a.rs");
  await expect(viewer(tab).locator(".tok-keyword")).toHaveText(["fn", "let"]);
  expect(asked.filter((url) => /pdf|markdown|python/.test(url))).toEqual([]);
  await expect(editor(tab)).toBeFocused();
  await tab.page.keyboard.type("// é\n");
  await tab.page.keyboard.press("Control+s");
  await expect(status(tab)).toHaveText("Saved · UTF-8 BOM · CRLF");
  expect(server.bash("cat a.rs")).toBe("\ufeff// é\r\nfn a() {}\r\n// b\rc\nlet c;\r\nend");

  server.bash("printf theirs > a.rs");
  await tab.page.keyboard.press("Control+a");
  await tab.page.keyboard.type("mine");
  await tab.button("Save").click();
  await expect(tab.page.getByRole("dialog", { name: "“a.rs” has changed" })).toBeVisible();
  expect(server.bash("cat a.rs")).toBe("theirs");
  await tab.button("Overwrite").click();
  await expect(status(tab)).toContainText("Saved");
  expect(server.bash("cat a.rs; rm a.rs")).toBe("mine");
  await editor(tab).pressSequentially("!");
  await tab.button("Save").click();
  await tab.button("Save it again").click();
  await expect(status(tab)).toContainText("Saved");
  expect(server.bash("cat a.rs")).toBe("\ufeffmine!");

  await open(tab, "old.txt");
  await expect(viewer(tab).getByRole("note")).toContainText("This file is not valid UTF-8");
  await expect(status(tab)).toContainText("Read-only");
  await viewer(tab).getByLabel("Encoding").selectOption("windows-1252");
  await expect(editor(tab)).toHaveText("café");
  await expect(editor(tab)).toBeFocused();
  await tab.page.keyboard.insertText("中");
  await tab.button("Save").click();
  await expect(viewer(tab).getByRole("alert")).toContainText("Line 1 has “中” (U+4E2D), which this file's encoding, Windows-1252, cannot hold.");
  await tab.button("Reload the file").click();
  await tab.button("Discard").click();
  await expect(editor(tab)).toHaveText("café");
  expect(await remembered(tab)).not.toContain("中");
});

test("unsaved text survives a reload and the panel's closing, still yields to a change, and leaves the storage with the sign-in", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  server.bash("printf old > notes");
  await open(tab, "notes");
  await expect(editor(tab)).toBeFocused();
  await tab.page.keyboard.type("secret ");
  server.bash("printf theirs > notes");
  await tab.page.reload();
  await expect(editor(tab)).toHaveText("secret old");
  await expect(editor(tab)).toBeFocused();
  await tab.page.keyboard.type("more ");
  await tab.button("Close the files").click();
  await tab.button("Files").click();
  await expect(tab.entry("notes")).toContainText("unsaved");
  await tab.entry("notes").dblclick();
  await expect(editor(tab)).toHaveText("secret more old");
  await tab.button("Save").click();
  await tab.button("Cancel").click();
  expect(server.bash("cat notes")).toBe("theirs");

  expect(await remembered(tab)).toContain("secret");
  await editor(tab).pressSequentially("last");
  await tab.command("Sign out");
  await tab.page.getByRole("dialog").getByRole("button", { name: "Sign out" }).click();
  await expect(tab.button("Sign in")).toBeVisible();
  expect(await remembered(tab)).not.toMatch(/secret|notes/);

  await tab.submitPassword(server.password);
  await open(tab, "notes");
  await expect(editor(tab)).toContainText("last");
  await expect.poll(() => remembered(tab)).toContain("secret");
});

test("another tab's save and a full storage do not cost a tab its unsaved text", async ({ tab, server }) => {
  tab.page.on("dialog", (dialog) => dialog.accept());
  server.bash("printf old > notes");
  await open(tab, "notes");
  await editor(tab).pressSequentially("mine ");
  await expect.poll(() => remembered(tab)).toContain("mine old");
  const other = await tab.page.context().newPage();
  await other.goto(server.url);
  await other.getByRole("button", { name: "Files", exact: true }).click();
  await other.getByText("notes", { exact: true }).dblclick();
  await other.locator(".cm-content").fill("theirs");
  await other.keyboard.press("Control+s");
  await expect(other.getByText(/^Saved/)).toBeVisible();
  await other.close();
  await tab.page.reload();
  await expect(editor(tab)).toHaveText("mine old");

  await tab.page.evaluate(() => {
    for (const storage of [localStorage, sessionStorage]) {
      for (let size = 1 << 23; size > 0; size >>= 1) {
        try {
          storage.setItem(String(size), "x".repeat(size));
        } catch {
          continue;
        }
      }
    }
  });
  const long = "much".repeat(200);
  await editor(tab).fill(long);
  await expect.poll(() => remembered(tab)).not.toContain("mine old");
  await open(tab, "notes");
  await expect(editor(tab)).toHaveText(long);
});

test("keys stay with the editor when the terminal is closed from elsewhere, and go to one that is picked", async ({ tab, server }) => {
  server.bash("printf old > notes");
  const [{ id }] = JSON.parse(server.command(["ls", "--json"]));
  for (const label of ["second", "third"]) server.command(["new", label, "--detach"]);
  await open(tab, "notes");
  await expect(editor(tab)).toBeFocused();
  await tab.call("DELETE", `/api/sessions/${id}`);
  await expect(tab.page.locator(".bar-label")).toHaveText("second");
  await tab.shows(PROMPT);
  await tab.page.keyboard.type("new ");
  await expect(editor(tab)).toHaveText("new old");
  await tab.button("third").dispatchEvent("click");
  await expect(tab.terminal.getByRole("textbox")).toBeFocused();
});

test("unsaved text follows its folder's new name, and goes with its file", async ({ tab, server }) => {
  server.bash("mkdir d; printf old > d/notes");
  await tab.button("Files").click();
  for (const name of ["d", "notes"]) await tab.entry(name).dblclick();
  await editor(tab).pressSequentially("mine ");
  await tab.button("Back to the folder").click();
  await expect(tab.entry("notes")).toContainText("unsaved");
  await tab.page.getByRole("listbox", { name: "Entries" }).press("Backspace");
  await tab.entry("d").click();
  await tab.page.keyboard.press("F2");
  await tab.page.getByRole("dialog").getByRole("textbox").fill("e");
  await tab.page.keyboard.press("Enter");
  for (const name of ["e", "notes"]) await tab.entry(name).dblclick();
  await expect(editor(tab)).toHaveText("mine old");
  await tab.button("Back to the folder").click();
  await tab.button("Delete").click();
  await tab.button("Delete for good").click();
  await expect.poll(() => remembered(tab)).not.toContain("mine");
});

test("typing counts as a use of the sign-in, and a save that gets no answer can be tried again", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  server.bash("printf old > notes");
  await tab.page.clock.install();
  await open(tab, "notes");
  await tab.page.clock.fastForward(10_000);
  await Promise.all([tab.page.waitForResponse((it) => it.url().endsWith("/api/apps") && it.ok()), editor(tab).pressSequentially("new ")]);
  let held;
  await tab.page.route("**/api/files/content*", (route) => (held = route), { times: 1 });
  await tab.button("Save").click();
  await expect.poll(() => held).toBeDefined();
  await tab.page.clock.fastForward(21_000);
  await expect(viewer(tab).getByRole("alert")).toContainText("Not saved");
  await tab.button("Save").click();
  await expect(status(tab)).toContainText("Saved");
  expect(server.bash("cat notes")).toBe("new old");
});

test("a column counts characters", async ({ tab, server }) => {
  server.bash("printf '😀😀😀x' > e.rs");
  await tab.run("clear; echo e.rs:1:4; echo done-$((1+1))");
  await tab.shows("done-2");
  const { x, y } = await hover(tab, "e.rs:1:4");
  await expect(tab.terminal.locator(".xterm-cursor-pointer")).toHaveCount(1);
  await tab.page.mouse.click(x, y);
  await expect(editor(tab)).toBeFocused();
  await tab.page.keyboard.type("^");
  await expect(editor(tab)).toHaveText("😀😀😀^x");
});

test("Markdown shows its front matter and tasks, and a long one opens as source", async ({ tab, server }) => {
  server.bash(String.raw`printf -- '---\ntitle: <b>\n---\n- [x] done\n- [ ] open\n' > plan.md; seq -f '- %g' 50000 > long.md`);
  await open(tab, "plan.md");
  await expect(viewer(tab).getByRole("document").locator("pre, li, hr")).toHaveText(["title: <b>", "☑ done", "☐ open"]);
  await open(tab, "long.md");
  await expect(editor(tab)).toBeVisible();
});

test("Markdown, SVG and HTML are shown, and nothing in them runs or is fetched from elsewhere", async ({ tab, server }) => {
  const files = {
    "page.html": "<script>top.ran = 1</script><img src=https://evil.example/a>",
    "logo.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20" onload="top.ran = 1"><script>top.ran = 1</script><image href="https://evil.example/b"/></svg>`,
    "read.md": [
      "# Title <img src=x onerror='top.ran = 1'>",
      "<script>top.ran = 1</script>",
      "[web](https://docs.example/a) [bad](javascript:top.ran=1) [app](vscode://x) [far](//evil.example/) [up](../../etc/passwd) [next](./page.html) [down](#the-end)",
      '![near](a%20b.png) ![drawn](logo.svg) ![remote](https://evil.example/c.png) !["><b>](//evil.example/d.png)',
      ...Array(60).fill("filler"),
      "## The end",
    ].join("\n\n"),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(server.home, name), text);
  copyFileSync(join(import.meta.dirname, "../../public/icon-192.png"), join(server.home, "a b.png"));
  const [asked, prose] = [requestsOf(tab), viewer(tab).getByRole("document")];
  const widths = () => viewer(tab).locator("img").evaluateAll((all) => all.map((it) => it.naturalWidth));

  await open(tab, "read.md");
  await expect(prose.locator("h1")).toHaveText("Title <img src=x onerror='top.ran = 1'>");
  await expect.poll(widths).toEqual([192, 30]);
  await expect(prose.locator("[data-image]")).toHaveText(["remote", '"><b>']);
  const links = await prose.getByRole("link").evaluateAll((all) => all.map((it) => `${it.textContent} ${it.getAttribute("href")} ${it.rel}`));
  expect(links).toEqual(["web https://docs.example/a noopener noreferrer", "next # ", "down # "]);
  await prose.getByText("down").click();
  await expect(prose.getByText("The end")).toBeInViewport();
  await prose.getByText("next").click();
  await expect(editor(tab)).toHaveText(files["page.html"]);

  await open(tab, "logo.svg");
  await expect.poll(widths).toEqual([30]);
  await expect(viewer(tab).locator("img")).toHaveAttribute("src", /^data:/);
  await tab.button("Edit").click();
  await expect(editor(tab)).toHaveText(files["logo.svg"]);
  await open(tab, "a b.png");
  await expect(status(tab)).toContainText("192 × 192");
  expect([await tab.page.evaluate(() => window.ran), asked.filter((url) => !url.startsWith(server.url))]).toEqual([undefined, []]);
});

test("a huge, binary or damaged file says so", async ({ tab, server }) => {
  server.bash(String.raw`truncate -s 20G huge.log; printf 'a\0\0\1' > program; echo no | tee bad.png > bad.pdf`);
  const asked = requestsOf(tab);
  for (const [name, words] of [["huge.log", "too large"], ["program", "binary file"], ["bad.png", "cannot be shown"], ["bad.pdf", "cannot be shown"]]) {
    await open(tab, name);
    await expect(viewer(tab).getByText(words)).toBeVisible();
    await viewer(tab).getByText("Download it").click({ trial: true });
  }
  expect(asked.filter((url) => /download.*(huge|program)/.test(url))).toEqual([]);
});

test("a path in the output opens its file at that line, if there is such a file and the owner clicks", async ({ tab, server, newBrowser }) => {
  server.bash(CODE);
  const pointer = tab.terminal.locator(".xterm-cursor-pointer");
  await tab.run(String.raw`cd work; clear; printf '%s\n' ' --> src/main.rs:142:7' 'at src/gone.rs:1' '~/work/src/main.rs(9,1)'; echo done-$((1+1))`);
  await tab.shows("done-2");
  await hover(tab, "src/gone.rs");
  await expect(pointer).toHaveCount(0);
  const { x, y } = await hover(tab, "src/main.rs:142");
  await expect(pointer).toHaveCount(1);
  await tab.page.mouse.click(x, y);
  await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("let v142 = 142;");
  await expect(viewer(tab).locator(".cm-activeLine")).toBeInViewport();
  await tab.page.keyboard.type("^");
  await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("let v1^42 = 142;");
  const other = await tab.pointAt("~/work/src");
  await tab.page.mouse.click(other.x, other.y);
  await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("let v9 = 9;");
  await tab.button("Back to the folder").click();
  await expect(tab.page.getByRole("option", { selected: true })).toContainText("main.rs");

  const [link, guest] = [await makeLink(tab, "Ada", true), await newBrowser()];
  const asked = requestsOf(guest);
  await guest.page.goto(link);
  await guest.button("Join").click();
  await guest.shows("done-2");
  const theirs = await guest.pointAt("src/main.rs:142");
  await guest.page.mouse.click(theirs.x, theirs.y);
  await guest.button("Commands").click();
  expect(asked.filter((url) => url.includes("/api/files"))).toEqual([]);
});

test.describe("on a phone", () => {
  test.use({ device: PHONE });

  test("a tapped path that wraps is opened, edited and saved", async ({ tab, server }) => {
    server.bash(CODE);
    await tab.run(`clear; echo "中文 $(printf %0$((COLUMNS - 12))d 0) work/src/main.rs:3"; echo done-$((1+1))`);
    await tab.shows("done-2");
    const { x, y } = await tab.pointAt("main.rs:3");
    await tab.page.touchscreen.tap(x, y);
    await expect(tab.page.getByRole("group", { name: "Link" })).toContainText("work/src/main.rs:3");
    await tab.button("Open").tap();
    await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("let v3 = 3;");
    await expect(editor(tab)).not.toBeFocused();
    await viewer(tab).getByText("let v2 = 2;").tap();
    await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("let v2 = 2;");
    await tab.page.keyboard.insertText(" // two");
    await tab.button("Save").tap();
    await expect(status(tab)).toContainText("Saved");
    expect(readFileSync(join(server.home, "work/src/main.rs"), "utf8").split("\n")[1]).toBe("let v2 = 2; // two");
  });

  test("one file after another opens by a tap", async ({ tab, server }) => {
    server.bash("printf first > a; printf second > b");
    await tab.button("Files").tap();
    for (const [name, text] of [["a", "first"], ["b", "second"]]) {
      await tab.entry(name).tap();
      await expect(editor(tab)).toHaveText(text);
      await tab.button("Back to the folder").tap();
    }
  });

  test("a PDF is drawn, each page when it comes near", async ({ tab, server }) => {
    writeFileSync(join(server.home, "a.pdf"), samplePdf(["1 0 0", ...Array(10).fill("0 0 0"), "0 0 1"]));
    const dialogs = [];
    tab.page.on("dialog", (dialog) => dialogs.push(dialog.message()));
    const sheet = (number) => viewer(tab).getByRole("img", { name: `Page ${number}`, exact: true });
    const middle = (number) => sheet(number).locator("canvas").evaluate((it) => [...it.getContext("2d", { willReadFrequently: true }).getImageData(it.width / 2, it.height / 2, 1, 1).data]);
    await tab.button("Files").tap();
    await tab.entry("a.pdf").tap();
    await expect(status(tab)).toContainText("12 pages");
    await expect.poll(() => middle(1)).toEqual([255, 0, 0, 255]);
    await expect(sheet(12).locator("canvas")).toHaveCount(0);
    await sheet(12).scrollIntoViewIfNeeded();
    await expect.poll(() => middle(12)).toEqual([0, 0, 255, 255]);
    expect([await sheet(1).locator("canvas").count(), dialogs]).toEqual([0, []]);
  });
});

test("an open image follows the disk", async ({ tab, server }) => {
  const plot = (size) => copyFileSync(join(import.meta.dirname, `../../public/icon-${size}.png`), join(server.home, "plot.png"));
  plot(192);
  await open(tab, "plot.png");
  await expect(status(tab)).toContainText("192 × 192");
  plot(512);
  await expect(status(tab)).toContainText("512 × 512");
});
