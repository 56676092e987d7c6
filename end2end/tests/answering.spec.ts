import { DESK, PHONE } from "../support/devices.ts";
import { REFUSALS, expect, test } from "../support/fixtures.ts";
import { Sshd } from "../support/sshd.ts";

const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };
const MENU = String.raw`ask() { printf '\e[2J\e[H%s\r\n > 1. Yes\r\n   2. Always\r\n   3. No\r\n\e]7501;state=blocked:kind=permission:msg=%s\a' $1 $(printf $1 | base64); head -c 1 >>keys; }`;
const type = (tab, id, data) => tab.call("POST", `/api/sessions/${id}/input`, { data });

async function tapped(notice, { server, newBrowser }) {
  const phone = await newBrowser(PHONE);
  await phone.open(notice.url);
  await phone.submitPassword(server.password);
  return phone;
}

test("a tap on a notice opens the question at full size, a second tap answers nothing, and the desk gets control back", async ({ tab: desk, server, webhook, newBrowser }) => {
  server.bash("mkfifo go; touch keys");
  await desk.run(`${MENU}; cat go; stty raw -echo; ask first; ask second; stty sane`);
  await desk.setHidden(true);
  const [notice] = await Promise.all([webhook.next(), server.bash("echo >go")]);
  const phone = await tapped(notice, { server, newBrowser });
  const always = phone.button("2. Always");
  await always.waitFor();
  await expect.poll(async () => (await phone.grid()).cols).toBeLessThan(60);
  expect(await phone.terminal.evaluate((it) => it.xterm.options.fontSize)).toBe(13);
  await expect(phone.page.locator(".banner:visible")).toHaveCount(0);

  await always.tap();
  await phone.page.getByRole("group", { name: "Answer" }).getByText("second").waitFor();
  await expect(always).toBeDisabled();
  await phone.button("3. No").tap();
  await expect.poll(() => server.bash("cat keys")).toBe("23");

  await phone.setHidden(true);
  await desk.setHidden(false);
  await expect.poll(async () => (await desk.grid()).cols).toBeGreaterThan(80);
  await expect(desk.button("Take control")).toHaveCount(0);
});

test("ssh's question has buttons, and its passphrase a hidden field that names ssh", async ({ tab, server }) => {
  const sshd = await Sshd.start(server);
  try {
    server.bash("ssh-keygen -q -p -N 'open sesame' -f user-key");
    await tab.run(`${Sshd.command(sshd.port).replace("StrictHostKeyChecking=no", "StrictHostKeyChecking=ask").replace(/'cd.*/, "'echo in-$((1+1))'")}`);
    await tab.button("Yes").click();
    const field = tab.page.getByLabel("Password for ssh");
    await expect(field).toHaveCSS("-webkit-text-security", "disc");
    await expect(field).toHaveJSProperty("type", "text");
    await field.fill("open sesame");
    await expect(async () => {
      await field.press("Enter", { timeout: 500 });
      await expect(field).toBeHidden({ timeout: 500 });
    }).toPass();
    await tab.shows("in-2");
    expect(await tab.page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))).not.toContain("sesame");
  } finally {
    sshd.stop();
  }
});

test("a program that claims to ask for a password gets none while it echoes", async ({ tab, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  await tab.run(String.raw`printf '\e]7501;state=blocked:kind=auth:app=sudo\a'; cat`);
  await tab.page.getByLabel("Password for cat").fill("hunter2");
  await tab.button("Send").click();
  await expect(tab.page.getByText("nothing was typed")).toBeVisible();
  expect(await tab.text()).not.toContain("hunter2");
});

test("those that need the owner are at the top and counted, through a reload and in every browser", async ({ tab, server, newBrowser }) => {
  const [builds, asks, rings] = ["builds", "asks", "rings"].map((label) => server.command(["new", label, "--detach"]).trim());
  await type(tab, builds, "sleep 999\r");
  await type(tab, asks, "read -p 'Deploy? '\r");
  await type(tab, rings, "printf '\\a'\r");
  await expect(tab.rows).toHaveText(["asks", "rings", "bash 1", "builds"]);
  await expect(tab.button("asks")).toHaveAccessibleDescription("Needs you Deploy?");
  await expect(tab.button("builds").getByLabel("Working")).toBeVisible();
  await tab.reload();
  await expect(tab.page).toHaveTitle("(2) bash 1 · Porthole");
  const phone = await (await newBrowser(PHONE)).signIn(server.url, server.password);
  await expect(phone.button("Terminal list")).toHaveText("2");
  for (const label of ["asks", "rings"]) {
    await tab.page.keyboard.press("Control+Shift+G");
    await expect(tab.page.locator(".bar-label")).toHaveText(label);
  }
  await expect(phone.button("Terminal list")).toHaveText("1");
});

test("after a reboot the command is offered, and runs at a click", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(/WebSocket|Failed to load/);
  await tab.run("echo ran >>runs; sleep 999");
  await expect.poll(() => server.bash("cat .porthole/terminals/*.checkpoint")).toContain('"program":"sleep"');
  await server.kill();
  for (const role of ["keeper", "holder"]) process.kill(server.pid(role), "SIGKILL");
  await server.start();
  await expect(tab.page.getByRole("group", { name: "Run again" })).toContainText("echo ran >>runs; sleep 999");
  expect(server.bash("cat runs")).toBe("ran\n");
  await tab.button("Run again").click();
  await expect.poll(() => server.bash("cat runs")).toBe("ran\nran\n");
  await expect(tab.button("Run again")).toBeHidden();
});

test("a reader who has scrolled up keeps their place when a program prints its history anew", async ({ tab, server }) => {
  server.bash("mkfifo go");
  await tab.run(String.raw`seq 500; cat go; printf '\e[H\e[2J\e[3J'; seq 500; printf anew; cat go; clear; sleep 1.5; seq 900`);
  await tab.shows(/\n500$/);
  const above = () => tab.terminal.evaluate((it) => it.xterm.buffer.active.baseY - it.xterm.buffer.active.viewportY);
  await tab.terminal.evaluate((it) => it.xterm.scrollLines(-100));
  server.bash(": >go");
  await tab.shows(/\nanew$/);
  expect(await above()).toBe(100);
  server.bash(": >go");
  await tab.shows(/\n900\n/);
  expect(await above()).toBe(0);
});

test("the signs of agents come from a bundled font, and a program follows the theme", async ({ tab }) => {
  const fonts = ["symbols-symbols", "symbols-2-symbols"].map((name) => tab.page.waitForResponse((it) => it.url().includes(name) && it.ok()));
  await tab.echoKeys(String.raw`⎿⏺⏸\e[?2031h`);
  await Promise.all(fonts);
  await tab.page.emulateMedia({ colorScheme: "dark" });
  await tab.shows("^[[?997;1n");
});

test.describe("at a desk", () => {
  test.use({ device: { ...DESK, ...CLIPBOARD } });

  test("an image pastes by key and by the palette, into a private folder", async ({ tab, server }) => {
    await tab.page.evaluate(async () => {
      const canvas = new OffscreenCanvas(2, 2);
      canvas.getContext("2d");
      await navigator.clipboard.write([new ClipboardItem({ "image/png": await canvas.convertToBlob() })]);
    });
    await tab.page.keyboard.type("stat -c '<%a>' ~/.cache/porthole/pasted ");
    await tab.page.keyboard.press("Control+Shift+V");
    await tab.shows(/\.png/);
    await tab.command("Paste");
    await tab.shows(/\.png.*\.png/s);
    await tab.page.keyboard.press("Enter");
    await tab.shows("<700>\n<600>\n<600>\n");
    server.bash("touch -d '8 days ago' $(ls .cache/porthole/pasted/* | head -1)");
    await tab.page.close();
    await server.restart();
    await expect.poll(() => server.bash("ls .cache/porthole/pasted | wc -l")).toBe("1\n");
  });
});

test.describe("on a phone", () => {
  test.use({ device: PHONE });

  test("the key bar has Enter, Shift+Tab and Ctrl-C, and types into an open compose box", async ({ tab }) => {
    await tab.echoKeys();
    for (const name of ["Enter", "Shift+Tab", "Ctrl+C", "Compose text", "/", "Shift+Enter", "-", "Left", "~"]) await tab.button(name).tap();
    await expect(tab.page.getByLabel("Text to send")).toHaveValue("/\n~-");
    await expect.poll(() => tab.text()).toBe("keys:^M^[[Z^C");
  });

  test("compose keeps a draft for each terminal, and attaches a file", async ({ tab, server }) => {
    server.command(["new", "other", "--detach"]);
    const box = tab.page.getByLabel("Text to send");
    await tab.button("Compose text").tap();
    await box.fill("cat");
    await tab.command("Next terminal");
    await expect(box).toHaveValue("");
    await tab.command("Next terminal");
    await tab.button("Close the compose box").tap();
    await tab.reload();
    await tab.button("Compose text").tap();
    const [chooser] = await Promise.all([tab.page.waitForEvent("filechooser"), tab.button("Attach a photo or a file").tap()]);
    await chooser.setFiles({ name: "my note.txt", mimeType: "text/plain", buffer: Buffer.from("attached-text") });
    await expect(box).toHaveValue(/^cat '.*\/porthole\/pasted\/pasted-.*my note\.txt' $/);
    await tab.button("Enter").tap();
    await tab.shows("attached-text");
  });
});
