// What every user does, once in each browser. The tests in ../tests go deep, in Chromium alone.

import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test as base, expect } from "../support/fixtures.ts";
import type { Relay } from "../support/relay.ts";
import type { Server } from "../support/server.ts";
import { bufferText, cellOf, gridSize } from "../support/xterm.ts";
import { Desktop } from "./desktop.ts";
import type { Launch } from "./driver.ts";
import { firefox } from "./firefox.ts";
import { Visitor } from "./visitor.ts";
import { webkit } from "./webkit.ts";

const test = base.extend<{ open: (launch: Launch) => Promise<Visitor> }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  open: async ({}, use) => {
    const desktops: Desktop[] = [];
    const start = async (launch: Launch) => {
      const desktop = new Desktop();
      desktops.push(desktop);
      return new Visitor(desktop, await launch(await desktop.start()));
    };
    // Now and then WebKit's driver never answers the request for a browser. No page of ours is open by then.
    await use((launch) => start(launch).catch(() => start(launch)));
    await Promise.all(desktops.map((desktop) => desktop.dispose()));
  },
});

/** What Firefox itself logs when a socket fails. */
const SOCKET_FAILED = /establish a connection to the server at ws:|The connection to ws:.* was interrupted/;

const contentOf = (path: string) => (existsSync(path) ? readFileSync(path, "base64") : null);

async function signIn(owner: Visitor, url: string, password: string): Promise<void> {
  await owner.driver.goto(url);
  await owner.click("Password");
  await owner.run(password);
  await owner.shows(/^ready\$$/);
  await owner.awaitFocus();
}

async function type(owner: Visitor): Promise<void> {
  await owner.run("echo Typed-$((1+1)) | tr 2 '#'");
  await owner.shows(/^Typed-#\nready\$$/m);
  await owner.run("sh -c 'echo waits-$((1+1)); exec sleep 1000'");
  await owner.shows("waits-2");
  await owner.driver.press("Control", "c");
  await owner.shows(/\^C\nready\$$/);
}

async function paste(owner: Visitor): Promise<void> {
  await owner.desktop.copy("echo pasted-$((1+1))\necho 中文-é-$((2+2))");
  await owner.driver.press("Control", "Shift", "V");
  await owner.shows(/é-\$\(\(2\+2\)\)$/);
  await owner.driver.press("Enter");
  await owner.shows(/\npasted-2\n中文-é-4\nready\$$/);
}

async function copy(owner: Visitor): Promise<void> {
  await owner.run("echo copied-$((6*7)) '|'");
  await owner.shows(/copied-42 \|\nready\$$/);
  // A selection starts at the nearest edge of a cell.
  const [first, after] = [await owner.inTerminal(cellOf, "copied-42"), await owner.inTerminal(cellOf, " |")];
  await owner.driver.drag({ ...first, x: first.x - 2 }, { ...after, x: after.x - 2 });
  await expect.poll(() => owner.inTerminal(({ xterm }) => xterm.getSelection())).toBe("copied-42");
  await owner.driver.press("Control", "Shift", "C");
  await expect.poll(() => owner.desktop.clipboard()).toBe("copied-42");
}

async function resize(owner: Visitor): Promise<void> {
  /** Whether the screen ends within a margin of the window's right and lower edges. */
  const fills = () =>
    owner.inTerminal((element) => {
      const { right, bottom } = element.querySelector(".xterm-screen")!.getBoundingClientRect();
      return [innerWidth - right, innerHeight - bottom].every((spare) => spare >= 0 && spare < 32);
    });
  for (const [width, height] of [[900, 600], [1400, 900]]) {
    const before = await owner.inTerminal(gridSize);
    await owner.desktop.resize("Porthole", width, height);
    await expect.poll(() => owner.inTerminal(gridSize)).not.toEqual(before);
    await expect.poll(fills).toBe(true);
    const { cols, rows } = await owner.inTerminal(gridSize);
    await owner.run("stty size");
    await owner.shows(new RegExp(`\n${rows} ${cols}\nready\\$$`));
  }
}

async function reloadInVim(owner: Visitor, server: Server): Promise<void> {
  await owner.run("echo before-$((1+1)); vim -u NONE -N notes.txt");
  await owner.shows(/notes\.txt.*New/);
  await owner.run("ifirst line");
  await owner.driver.type("second");
  await owner.shows(/^first line\nsecond\n~/);
  const screen = await owner.inTerminal(bufferText);
  await owner.driver.reload();
  await expect.poll(() => owner.inTerminal(bufferText)).toBe(screen);
  await owner.awaitFocus();
  await owner.driver.press("ArrowUp");
  await owner.driver.type("!");
  await owner.driver.press("Escape");
  await owner.run(":wq");
  await owner.shows(/\nbefore-2\nready\$$/);
  expect(readFileSync(join(server.home, "notes.txt"), "utf8")).toBe("first !line\nsecond\n");
}

async function reconnect(owner: Visitor, server: Server, relay: Relay): Promise<void> {
  await owner.run("mkfifo go; echo waits-$((2+2)); cat go; touch printed");
  await owner.shows("waits-4");
  relay.down = true;
  relay.cut();
  await owner.reads("Connection lost");
  server.bash("echo meanwhile > go");
  await expect.poll(() => existsSync(join(server.home, "printed"))).toBe(true);
  await owner.run("echo held-$((1+1))");
  await owner.reads("Your typing (19 characters) will be sent");
  relay.down = false;
  await owner.shows(/\nwaits-4\nmeanwhile\n.*held-.*\nheld-2\nready\$$/s);
  await owner.reads(/\bConnected\b/);
}

async function uploadAndDownload(owner: Visitor, server: Server): Promise<void> {
  const [name, content] = ["größe 1.bin", randomBytes(300_000).toString("base64")];
  writeFileSync(join(owner.desktop.home, name), content, "base64");
  await owner.click("Files");
  await owner.reads(/\b[1-9]\d* items/);
  await owner.driver.chooseFile("input[type=file]:not([webkitdirectory])", join(owner.desktop.home, name));
  await expect.poll(() => contentOf(join(server.home, name)) === content, { message: "the upload is whole" }).toBe(true);

  await owner.click(name);
  await owner.click("Download");
  await expect.poll(() => contentOf(join(owner.desktop.downloads, name)) === content, { message: "the download is whole" }).toBe(true);
  await owner.click("Close the files");
}

async function guestAsks(owner: Visitor, guest: Visitor): Promise<void> {
  await owner.click("Share");
  await owner.click("Guest's name");
  await owner.driver.type("Ada");
  await owner.click("They may ask for control");
  await owner.click("Create link");
  await owner.reads("It is shown only now");
  const link = await owner.inPage(() => document.querySelector("[data-testid=guest-link]")!.textContent!);
  await owner.driver.press("Escape");

  await guest.driver.goto(link);
  await guest.click("Join");
  await guest.shows("held-2");
  await guest.awaitFocus();
  await guest.run("echo intruder");
  await guest.reads("Ask for control to type");
  await guest.click("Ask for control");
  await owner.reads("Ada asks for control");
  await owner.click("Approve");
  await guest.reads("You have control.");
  await guest.awaitFocus();
  await guest.run("echo guest-$((2+2))");
  await owner.shows("guest-4");
  expect(await owner.inTerminal(bufferText)).not.toContain("intruder");
}

/** An error of the test's own comes after all the page's, and shows that the driver hears them. */
async function hadNoErrors(visitor: Visitor): Promise<void> {
  await visitor.inPage(() => console.error("the last error"));
  await expect.poll(async () => (await visitor.driver.errors()).filter((error) => !SOCKET_FAILED.test(error))).toEqual(["the last error"]);
}

for (const [name, launch] of Object.entries({ Firefox: firefox, WebKit: webkit })) {
  test(`the main path in ${name}`, async ({ server, relay, open }) => {
    const owner = await open(launch);
    await test.step("sign in", () => signIn(owner, relay.url, server.password));
    await test.step("type", () => type(owner));
    await test.step("paste", () => paste(owner));
    await test.step("copy", () => copy(owner));
    await test.step("resize", () => resize(owner));
    await test.step("reload in vim", () => reloadInVim(owner, server));
    await test.step("reconnect", () => reconnect(owner, server, relay));
    await test.step("upload and download", () => uploadAndDownload(owner, server));
    const guest = await open(launch);
    await test.step("a guest's request", () => guestAsks(owner, guest));
    await test.step("no errors", () => Promise.all([owner, guest].map(hadNoErrors)));
  });
}
