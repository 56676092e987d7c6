// How the panels behave: Back, what they cover, what they say, and where their links and drops lead.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PHONE } from "../support/devices.ts";
import { Finger } from "../support/finger.ts";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { samplePdf } from "../support/samples.ts";
import { PROMPT } from "../support/server.ts";

const viewer = (tab) => tab.page.getByRole("complementary", { name: "Viewer" });
const files = (tab) => tab.page.getByRole("complementary", { name: "Files" });

async function expectApart(one, other) {
  await expect.poll(async () => {
    const [a, b] = [await one.boundingBox(), await other.boundingBox()];
    return a.height > 0 && a.y + a.height <= b.y + 1;
  }).toBe(true);
}

async function drop(target, names) {
  await target.evaluate((element, names) => {
    const dataTransfer = new DataTransfer();
    for (const name of names) dataTransfer.items.add(new File(["new"], name));
    element.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, names);
}

test.describe("on a phone", () => {
  test.use({ device: PHONE });

  test("Back closes the topmost thing, and leaves only when nothing is open", async ({ tab, server }) => {
    const back = () => tab.page.evaluate(() => history.back());
    server.bash("mkdir work; echo hi > work/a.txt");
    await tab.button("Files").tap();
    await tab.entry("work").tap();
    // At the same spot it would be the second half of a double tap.
    await tab.entry("a.txt").tap({ position: { x: 90, y: 20 } });
    await viewer(tab).waitFor();
    await tab.button("Commands").tap();
    await tab.page.getByRole("dialog").waitFor();
    for (const gone of [tab.page.getByRole("dialog"), viewer(tab), tab.entry("a.txt"), files(tab)]) {
      await expect(gone).toBeVisible();
      await back();
      await expect(gone).toHaveCount(0);
    }
    await tab.button("Terminal list").tap();
    await tab.rows.waitFor();
    await back();
    await expect(tab.rows).toBeHidden();
    await tab.button("Files").tap();
    await tab.button("Close the files").tap();
    await back();
    await expect(tab.page).toHaveURL("about:blank");
  });

  test("a long press takes all of a wrapped address, and on its side the list is a drawer", async ({ tab }) => {
    const address = `https://example.com/${"a".repeat(40)}/middle/${"b".repeat(40)}`;
    await tab.run(`clear; echo see ${address} now`);
    await tab.shows(/^see .*now\n/s);
    const finger = await Finger.on(tab.page);
    await finger.down(await tab.pointAt("middle"));
    await expect.poll(() => tab.terminal.evaluate(({ xterm }) => xterm.getSelection())).toBe(address);
    await finger.up();
    await tab.page.setViewportSize({ width: 844, height: 390 });
    await expect.poll(async () => (await tab.terminal.boundingBox()).width).toBeGreaterThan(800);
  });
});

test("the search bar covers no row, and takes none away", async ({ tab }) => {
  const before = await tab.terminal.boundingBox();
  await tab.button("Search").click();
  await expectApart(tab.page.getByRole("search"), tab.terminal);
  expect(await tab.terminal.boundingBox()).toEqual(before);
});

test("a message goes with its cause", async ({ tab, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  await tab.page.route(/\/api\//, (route) => route.abort());
  await tab.button("New terminal").click();
  await tab.button("Settings").click();
  await expect(tab.page.getByText("cannot be reached")).toHaveCount(2);
  await expect(tab.page.getByText("Loading…")).toBeHidden();
  await tab.page.unrouteAll();
  await expect(tab.page.getByText("cannot be reached")).toHaveCount(0);
  await expect(tab.button("Set up")).toBeVisible();
});

test("the bar does not say Connected while the terminal is not", async ({ tab }) => {
  let isCut = false;
  const sockets = [];
  await tab.page.routeWebSocket(/\/terminal\//, (socket) => (isCut ? socket.close() : sockets.push(socket) && socket.connectToServer()));
  await tab.reload();
  isCut = true;
  await sockets[0].close();
  await expect(tab.page.getByText("Connection lost")).toBeVisible();
  await expect(tab.page.locator(".link-state")).toHaveText("Reconnecting");
  isCut = false;
  await expect(tab.page.locator(".link-state")).toHaveText("Connected");
});

test("a drop on a folder goes into it, every conflict is listed, and a read-only file stays", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  const names = Array.from({ length: 12 }, (_, index) => `${index}.txt`);
  server.bash(`mkdir work; cd work; for name in ${names.join(" ")}; do echo old > $name; done; chmod a-w 7.txt`);
  await tab.button("Files").click();
  await drop(tab.entry("work"), names);
  const uploads = tab.page.getByRole("region", { name: "Uploads" });
  await expect(uploads.getByRole("button", { name: "Replace", exact: true })).toHaveCount(12);
  await expectApart(uploads, tab.terminal);
  await tab.button("Fold the uploads").click();
  await expect(uploads.getByText("0.txt")).toHaveCount(2);
  await expect(uploads.getByText("11.txt")).toBeHidden();
  await tab.button("Unfold the uploads").click();
  await tab.button("Replace all").click();
  await expect(uploads).toContainText("1 upload left");
  await expect(uploads).toContainText("read-only");
  expect(server.bash("cd work; grep -l old *")).toBe("7.txt\n");
});

test("a ZIP that has left something out says so in the page", async ({ tab, server }) => {
  server.bash("mkdir work; mkfifo work/pipe; touch work/a");
  await tab.button("Files").click();
  await tab.entry("work").click();
  await Promise.all([tab.page.waitForEvent("download"), tab.button("Download").click()]);
  await expect(tab.page.getByText(/left out 1 item.*work\/pipe/)).toBeVisible();
});

test("a link in Markdown leads to its heading or its line", async ({ tab, server }) => {
  const gap = "text\n\n".repeat(80);
  writeFileSync(join(server.home, "a.md"), `[again](#usage-1) [far](b.md#far)\n\n# Usage\n\n${gap}# Usage\n\n${gap}`);
  writeFileSync(join(server.home, "b.md"), `${gap}# Far\n\n[code](main.rs#L42)\n\n${gap}`);
  server.bash("seq -f 'line%g' 99 > main.rs");
  await tab.button("Files").click();
  await tab.entry("a.md").dblclick();
  await viewer(tab).getByText("again").click();
  await expect(viewer(tab).getByRole("heading", { name: "Usage" }).nth(1)).toBeInViewport();
  await viewer(tab).getByText("far").click();
  await expect(viewer(tab).getByRole("heading", { name: "Far" })).toBeInViewport();
  await viewer(tab).getByText("code").click();
  await expect(viewer(tab).locator(".cm-activeLine")).toHaveText("line42");
});

test("an image and a PDF can be zoomed", async ({ tab, server }) => {
  writeFileSync(join(server.home, "a.pdf"), samplePdf(["1 0 0"]));
  writeFileSync(join(server.home, "a.png"), await tab.page.screenshot());
  await tab.button("Files").click();
  for (const name of ["a.png", "a.pdf"]) {
    await tab.entry(name).dblclick();
    const width = async () => (await viewer(tab).locator("img, canvas").boundingBox()).width;
    await expect.poll(width).toBeGreaterThan(300);
    const fitted = await width();
    await tab.button("Zoom in").click();
    await expect.poll(width).toBeCloseTo(fitted * 1.25, -1);
    await tab.button("Fit to the panel").click();
    await expect.poll(width).toBe(fitted);
    await tab.button("Back to the folder").click();
  }
});

test("what follows a clear has its mark, a quit pager is no failure, and a path starts where its command ran", async ({ tab, server }) => {
  server.bash("mkdir a b; echo first > a/x.txt; echo second > b/x.txt");
  await tab.run("cd a");
  await tab.run("clear; echo ./x.$(echo txt):1; (exit 141)");
  await expect(tab.page.locator(".gutter .done")).toHaveCount(1);
  await expect(tab.page.locator(".row-note")).toHaveText(/^✓clear; echo/);
  await tab.run("cd ../b");
  await tab.shows(`cd ../b\n${PROMPT}`);
  const { x, y } = await tab.pointAt("./x.txt:1");
  await tab.page.mouse.click(x, y);
  await expect(viewer(tab).locator(".cm-content")).toHaveText("first");
});
