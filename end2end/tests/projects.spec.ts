// Working by project: groups, layouts, and the palette that finds anything.
import { PHONE } from "../support/devices.ts";
import { expect, test } from "../support/fixtures.ts";
import { PROMPT } from "../support/server.ts";

test.use({ device: { viewport: { width: 1440, height: 900 } } });

const list = (tab) => tab.page.getByRole("navigation", { name: "Terminals" });
const items = (tab) => list(tab).locator(".group-label, .group.waiting, .row-label");
const open = async (tab, data) => (await (await tab.call("POST", "/api/sessions", data)).json()).id;
const boxes = (tab) => tab.terminal.evaluateAll((all) => all.map((it) => it.closest(".pane").getBoundingClientRect()).map(({ x, y, width }) => [x, y, width].map(Math.round).join()).sort());
const active = (tab) => tab.page.locator(".pane.active .xterm-rows");

async function find(tab, query) {
  await tab.page.keyboard.press("Control+Shift+P");
  await tab.page.getByRole("combobox").fill(query);
}

test("terminals group by project once there are two, and no row moves under the pointer", async ({ tab, server }) => {
  server.bash("git init -q -b main shop; git init -q -b fix blog; mkdir shop/src");
  const server1 = await open(tab, { cwd: "shop/src" });
  await expect(list(tab).locator(".row-title").nth(1)).toHaveText("src");
  await expect(items(tab)).toHaveText(["bash 1", "bash 2"]);
  await list(tab).getByRole("button", { name: "bash 2", exact: true }).hover();
  await open(tab, { cwd: "blog", label: "writing" });
  await expect(items(tab)).toHaveText(["bash 1", "bash 2", "writing"]);
  await tab.terminal.hover();
  await expect(items(tab)).toHaveText(["shop", "bash 2", "blog", "writing", "Other", "bash 1"]);

  await list(tab).getByRole("button", { name: "shop main" }).click();
  await tab.button("Open a terminal in blog").click();
  await tab.shows(PROMPT);
  await tab.terminal.hover();
  await tab.reload();
  await expect(items(tab)).toHaveText(["shop", "blog", "writing", "bash 3", "Other", "bash 1"]);
  await tab.call("POST", `/api/sessions/${server1}/input`, { data: "python3 -c 'input(\"Go on? \")'\r" });
  await expect(items(tab)).toHaveText(["Needs you", "bash 2", "shop", "blog", "writing", "bash 3", "Other", "bash 1"]);
  await expect(list(tab).getByRole("button", { name: "shop main Needs you" })).toBeVisible();
  await expect(list(tab).locator(".row-title").first()).toHaveText("python3");
});

test("six panes are dragged, zoomed and moved among, and come back with any of them", async ({ tab, server, newBrowser }) => {
  await open(tab, { label: "alone" });
  for (const [index, key] of [..."SSXYXYYX"].entries()) {
    await tab.page.keyboard.press(`Control+Shift+${key}`);
    await expect(tab.terminal).toHaveCount([2, 3, 4, 4, 5, 5, 5, 6][index]);
    await expect(active(tab)).toContainText(PROMPT);
  }
  const before = await boxes(tab);
  const { x, y, height } = await tab.page.getByRole("separator").first().boundingBox();
  await tab.page.mouse.move(x + 3, y + height / 4);
  await tab.page.mouse.down();
  await tab.page.mouse.move(x + 153, y + height / 4);
  await tab.page.mouse.up();
  await expect.poll(async () => Math.round((await tab.page.getByRole("separator").first().boundingBox()).x - x)).toBeCloseTo(150, -1);
  const dragged = await boxes(tab);
  expect(dragged).not.toEqual(before);

  await tab.page.keyboard.press("Control+Shift+Z");
  await expect(tab.terminal).toHaveCount(1);
  await tab.page.keyboard.press("Control+Shift+Z");
  await tab.button("alone").click();
  await expect(tab.terminal).toHaveCount(1);
  await tab.page.reload();
  await tab.button("bash 3").click();
  await expect.poll(() => boxes(tab)).toEqual(dragged);
  await tab.button("Close bash 3").click();
  await expect(tab.terminal).toHaveCount(5);

  const phone = await newBrowser({ ...PHONE, storageState: await tab.page.context().storageState() });
  await phone.open(server.url);
  await phone.shows(PROMPT);
});

test("the palette finds actions, terminals, files and text, and opens each at its place", async ({ tab, server }) => {
  server.bash("git init -q shop; mkdir shop/src; seq -f 'line%g' 300 > shop/src/cart_view.rs");
  const other = await open(tab, { cwd: "shop" });
  await tab.call("POST", `/api/sessions/${other}/run`, { command: "echo first-$((6 * 7)); seq 900; echo first-42 again" });
  for (const [query, name] of [["find", "Search"], ["theme", "Display settings"], ["font", "Larger text"], ["zoom", "Zoom the pane"], ["shop", "Go to bash 2"]]) {
    await find(tab, query);
    await expect(tab.page.getByRole("option", { name })).toBeVisible();
    await tab.page.keyboard.press("Escape");
  }
  await find(tab, "echo first");
  await tab.page.getByRole("option", { name: "Type" }).waitFor();
  await tab.page.keyboard.press("Shift+Enter");
  await tab.shows(/^ready\$ echo first.*again$/);
  await find(tab, "first-42");
  await tab.page.getByRole("option").getByText("first-42", { exact: true }).click();
  await expect(active(tab)).toContainText("first-421");
  await expect(tab.page.getByRole("search").getByRole("status")).toHaveText("2 of 3");

  const viewer = tab.page.getByRole("complementary", { name: "Viewer" });
  await find(tab, "crtv");
  await tab.page.getByRole("option", { name: "cart_view.rs" }).click();
  await expect(viewer.locator(".cm-activeLine")).toHaveText("line1");
  await find(tab, "LINE250");
  await tab.page.getByRole("option", { name: "src/cart_view.rs:250" }).click();
  await expect(viewer.locator(".cm-activeLine")).toHaveText("line250");
  await expect.poll(async () => (await tab.grid()).cols).toBeLessThan(100);
  expect((await tab.grid()).cols).toBeGreaterThanOrEqual(80);
});
