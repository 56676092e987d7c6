import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { NETWORK_ERRORS, expect, test as base } from "../support/fixtures.ts";
import { freePort } from "../support/ports.ts";
import { PROMPT, Server } from "../support/server.ts";

const UNAVAILABLE = /status of 503/;

const test = base.extend({
  allow: [[], { option: true }],
  desk: async ({ server, allow }, use) => {
    const desk = new Server();
    try {
      desk.command(["join", ...allow], server.command(["machine", "add", "desk"]));
      await use(desk);
    } finally {
      await desk.dispose();
    }
  },
});

async function openOnDesk(tab) {
  await tab.page.locator(".group.machine", { hasText: "desk" }).hover();
  await tab.button("Open a terminal on desk").click();
  await expect(tab.page.locator(".bar-machine")).toHaveText("desk");
  await tab.shows(PROMPT);
}

test("a machine is added in the page, and removed there", async ({ tab }) => {
  const desk = new Server();
  try {
    await expect(tab.page.locator(".group, .bar-machine")).toHaveCount(0);
    await tab.command("Machines");
    await tab.page.getByLabel("Machine's name").fill("Desk ");
    await tab.button("Add machine").click();
    desk.command(["join"], await tab.page.getByTestId("invitation").innerText());
    await expect(tab.page.getByText(/Online · Porthole .* allows everything/)).toBeVisible();
    await expect(tab.page.locator(".group.machine .group-label")).toHaveText(["localhost", "desk"]);
    await tab.button("Remove desk").click();
    await tab.button("Remove").click();
    await expect(tab.page.locator(".group, .bar-machine")).toHaveCount(0);
  } finally {
    await desk.dispose();
  }
});

test("files, the editor, changes, search and a pasted image are of the terminal's machine", async ({ tab, server, desk }) => {
  const { page } = tab;
  desk.bash("git init -q shop; echo one > shop/note.txt");
  await openOnDesk(tab);
  await tab.run("cd shop; echo need''le-$((1+1))");
  await tab.shows("needle-2");
  await tab.button("Files").click();
  await tab.entry("note.txt").dblclick();
  await page.getByRole("textbox", { name: "note.txt" }).pressSequentially("two ");
  await tab.button("Save").click();
  await expect.poll(() => desk.bash("cat shop/note.txt")).toBe("two one\n");
  await tab.button("Back to the folder").click();
  await page.locator("input[type=file]").first().setInputFiles({ name: "up.txt", mimeType: "text/plain", buffer: Buffer.from("up") });
  await expect(tab.entry("up.txt")).toBeVisible();
  expect([desk, server].map((it) => existsSync(join(it.home, "shop/up.txt")))).toEqual([true, false]);
  await tab.button("Close the files").click();

  await tab.button("Changes").click();
  await tab.button("note.txt").click();
  await expect(page.getByRole("group", { name: "Diff" })).toContainText("two one");
  await tab.button("Close the changes").click();

  await tab.terminal.locator("textarea").evaluate((field) => {
    const clipboardData = new DataTransfer();
    clipboardData.items.add(new File(["picture"], "image.png", { type: "image/png" }));
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
  });
  await tab.shows(/\.png/);
  const pasted = /\/\S+\.png/.exec((await tab.text()).replaceAll("\n", ""))[0];
  expect([pasted.startsWith(desk.home), readFileSync(pasted, "utf8")]).toEqual([true, "picture"]);

  await tab.rows.first().click();
  await expect(page.locator(".bar-machine")).toHaveText("localhost");
  await tab.button("Commands").click();
  await page.getByRole("combobox").fill("needle-2");
  await page.getByRole("option", { name: /needle-2/ }).click();
  await expect(page.locator(".bar-machine")).toHaveText("desk");
});

test("a layout mixes machines, and one that is away is dimmed and gets what was typed meanwhile", async ({ tab, server, desk, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, UNAVAILABLE);
  const { page } = tab;
  await openOnDesk(tab);
  await tab.button("Split or unsplit").click();
  await expect(page.locator(".pane .xterm").filter({ visible: true })).toHaveCount(2);
  await tab.rows.last().click();
  await tab.run("cat > typed");
  await tab.run("before");
  await expect.poll(() => desk.bash("cat typed || true")).toBe("before\n");

  desk.command(["stop"]);
  await expect(page.locator(".group.offline")).toContainText(/desk\s*seen/);
  await expect(page.getByText("desk is offline")).toBeVisible();
  await tab.run("away");
  desk.command(["start"]);
  await expect.poll(() => desk.bash("cat typed")).toBe("before\naway\n");
  await server.kill();
  await tab.run("restarting");
  await server.start();
  await expect.poll(() => desk.bash("cat typed")).toBe("before\naway\nrestarting\n");
  await expect(page.locator(".pane.active .xterm-rows")).toHaveText(/cat > typed\s*before\s*away\s*restarting\s*$/);
  await expect(page.locator(".pane .xterm").filter({ visible: true })).toHaveCount(2);
});

test("neither keys nor an upload go to another machine than the one in view", async ({ tab, server, desk, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, /status of 404/);
  const { page } = tab;
  server.bash("touch on-hub");
  desk.bash("touch on-desk");
  await tab.button("Files").click();
  await expect(tab.entry("on-hub")).toBeVisible();
  await openOnDesk(tab);
  await expect(tab.entry("on-desk")).toBeVisible();

  await tab.terminal.click();
  desk.command(["leave"]);
  await expect(page.getByText(/desk: .* its machine has left/)).toBeVisible();
  await tab.run("touch strayed");
  await tab.rows.first().click();
  await expect(tab.entry("on-hub")).toBeVisible();
  await tab.run("echo $((6*7))");
  await tab.shows("\n42\n");
  expect(await tab.text()).not.toContain("strayed");
});

test("the editor says that its file's machine has gone, and keeps the text", async ({ tab, server, desk, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, UNAVAILABLE, /status of 404/);
  desk.bash("echo one > note.txt");
  await openOnDesk(tab);
  await tab.button("Files").click();
  await tab.entry("note.txt").dblclick();
  const editor = tab.page.getByRole("textbox", { name: "note.txt" });
  await editor.pressSequentially("two ");
  server.command(["machine", "remove", "desk"]);
  await expect(tab.page.getByText("This file's machine has left or has been removed")).toBeVisible();
  await expect(editor).toContainText("two one");
});

test("a machine's question calls, and is answered from the page", async ({ tab, desk, webhook }) => {
  const id = desk.command(["new", "deploy", "--detach", "--", "bash", "-c", "read -sp 'Password: ' word; echo \"got $word\"; read"]).trim();
  await expect.poll(() => JSON.stringify(webhook.notices)).toContain(`desk.${id}`);
  await tab.command("Next that needs you");
  await tab.page.getByLabel(/^Password for/).fill("sesame");
  await tab.button("Send").click();
  await tab.shows("got sesame");
});

test("a port of a machine's terminal opens behind the hub's sign-in", async ({ tab, desk, expectedErrors }) => {
  expectedErrors.push(/status of 404/);
  const port = await freePort();
  desk.bash("echo '<h1>On the desk</h1>' > index.html");
  await openOnDesk(tab);
  await tab.run(`python3 -m http.server -b 127.0.0.1 ${port}`);
  const [opened] = await Promise.all([tab.page.context().waitForEvent("page"), tab.button(`Open port ${port}`).click()]);
  await expect(opened.getByRole("heading")).toHaveText("On the desk");
  expect(new URL(opened.url()).hostname).toBe(`desk-${port}.localhost`);
});

test("a guest gets a machine's terminal, and control once the owner approves", async ({ tab, desk, newBrowser }) => {
  await openOnDesk(tab);
  const [{ id }] = JSON.parse(desk.command(["ls", "--json"]));
  const { url } = await (await tab.call("POST", "/api/guest-links", { name: "Pairing", sessionIds: [`desk.${id}`], watchOnly: false })).json();
  const guest = await newBrowser();
  await guest.page.goto(url);
  await guest.button("Join").click();
  await guest.button("Ask for control").click();
  await tab.button("Approve").click();
  await expect(tab.page.getByText("has control")).toBeVisible();
  await guest.terminal.click();
  await guest.run("echo $((6*7))");
  await tab.shows("\n42\n");
});

test.describe("that allows only reading", () => {
  test.use({ allow: [["--allow", "terminals:read"], { option: true }] });

  test("a machine says so, and shows its terminals", async ({ tab, desk }) => {
    desk.command(["new", "build", "--detach", "--", "sh", "-c", "echo building; cat"]);
    await expect(tab.page.locator(".group.machine", { hasText: "desk" })).toContainText("watch only");
    await tab.command("Go to build");
    await tab.shows("building");
    await expect(tab.page.getByText("You are watching")).toBeVisible();
    await expect(tab.button("Open a terminal on desk")).toHaveCount(0);
    await expect(tab.button("Files")).toHaveCount(0);
    await tab.page.locator(".row", { hasText: "build" }).hover();
    await expect(tab.button("Close build")).toBeHidden();
  });
});
