// A walk through every screen, for the screenshots and for the accessibility checks.

import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BrowserContextOptions, Page } from "@playwright/test";
import { DESK, PHONE } from "./devices.ts";
import { addAuthenticator, addPasskey, confirmTotp, totpCode } from "./factors.ts";
import { Finger } from "./finger.ts";
import { freePort } from "./ports.ts";
import { SAMPLE_MARKDOWN, samplePdf } from "./samples.ts";
import { PROMPT, Server } from "./server.ts";
import { makeLink } from "./sharing.ts";
import type { Tab } from "./tab.ts";

const SAMPLE = resolve(import.meta.dirname, "../../crates/protocol/src/lock.rs");
const PROFILE = String.raw`PS1='\[\e[36m\]\w\[\e[m\] $ '; unset HISTFILE PROMPT_COMMAND; alias ls='ls --color'; cd porthole`;
const FRESH_PROMPT = /^~\/porthole \$$/;

export interface Tour {
  server: Server;
  isPhone: boolean;
  open(device: BrowserContextOptions): Promise<Tab>;
  /** Called with each screen once it is there. */
  visit(name: string, page: Page): Promise<unknown>;
}

async function stop(tour: Tour, { page }: Tab, text: string | RegExp, name: string): Promise<void> {
  await page.getByText(text).filter({ visible: true }).first().waitFor();
  await tour.visit(name, page);
}

async function pick(tab: Tab, label: string): Promise<void> {
  await tab.command(`Go to ${label}`);
  await tab.page.locator(".bar-label", { hasText: label }).waitFor();
}

async function terminals(tour: Tour, tab: Tab): Promise<void> {
  const { page } = tab;
  const [first] = (await (await tab.call("GET", "/api/sessions")).json()) as { id: string }[];
  await tab.call("PATCH", `/api/sessions/${first?.id}`, { label: "editor" });
  const jobs = { "release build": "printf '\\e]2;Compiling 212 of 340\\a'; read", "server logs": "tail -f README.md", agent: "printf '\\a'" };
  for (const [label, line] of Object.entries(jobs)) {
    const { id } = (await (await tab.call("POST", "/api/sessions", { label })).json()) as { id: string };
    await tab.call("POST", `/api/sessions/${id}/input`, { data: `clear; ${line}\r` });
  }
  await tab.run("vim -u NONE -N -c 'syntax on | set number laststatus=2 nowrap' lock.rs");
  await tab.shows("use std::time::Duration");
  await page.locator(".row-note", { hasText: /^vim/ }).waitFor({ state: "attached" });
  await tour.visit("terminal", page);

  if (tour.isPhone) await tab.button("Terminal list").click();
  await tour.visit("list", page);
  await tab.button("Close editor").click();
  await stop(tour, tab, "is still running", "close");
  await tab.button("Cancel").click();
  await tab.button("editor").click();

  await tab.button("Commands").click();
  await stop(tour, tab, "Select all", "palette");
  await page.keyboard.press("Escape");
  await tab.command("Terminal info");
  await stop(tour, tab, /\d % now/, "info");
  await page.keyboard.press("Escape");
  await tab.command("Search");
  await page.getByLabel("Search the terminal").fill("lock");
  await stop(tour, tab, /\d+ of \d+$/, "search");
  await page.keyboard.press("Escape");

  if (tour.isPhone) {
    const finger = await Finger.on(page);
    await finger.down(await tab.pointAt("Duration"));
    await tab.button("Copy").waitFor();
    await finger.up();
    await tour.visit("selection", page);
    await tab.button("Clear the selection").click();
  } else {
    await tab.button("Split or unsplit").click();
    await page.locator("[data-side=right] .xterm").waitFor();
    await tour.visit("split", page);
    await tab.button("Split or unsplit").click();
  }
  await pick(tab, "server logs");
  await tab.command("Compose text");
  await page.getByLabel("Text to send").fill("make test\nmake build");
  await tour.visit("compose", page);
  await tab.button("Send").click();
  await stop(tour, tab, "Paste 2 lines?", "paste");
  await tab.button("Cancel").click();
  await page.locator(".compose textarea").clear();
  await tab.button("Close the compose box").click();
  await pick(tab, "editor");
}

async function files(tour: Tour, tab: Tab): Promise<void> {
  await tab.button("Files").click();
  await tab.entry("lock.rs").click();
  await stop(tour, tab, "1 selected", "files");
  await tab.button("Rename").click();
  await stop(tour, tab, "Save", "files-rename");
  await tab.page.keyboard.press("Escape");
  await tab.button("Delete").click();
  await stop(tour, tab, "cannot be undone", "files-delete");
  await tab.button("Cancel").click();
  const again = ["lock.rs", "README.md"].map((name) => ({ name, mimeType: "text/plain", buffer: readFileSync(SAMPLE) }));
  await tab.page.locator("input[type=file]").first().setInputFiles(again);
  await stop(tour, tab, "Replace all", "uploads");
  await tab.button("Cancel all").click();
  await tab.button("Close the files").click();
}

async function viewer(tour: Tour, tab: Tab): Promise<void> {
  const [{ page }, folder] = [tab, join(tour.server.home, "porthole")];
  writeFileSync(join(folder, "PLAN.md"), SAMPLE_MARKDOWN);
  writeFileSync(join(folder, "report.pdf"), samplePdf(["0.03 0.46 0.42", "0 0 0"]));
  copyFileSync(resolve(import.meta.dirname, "../../public/icon-192.png"), join(folder, "icon.png"));
  // Not the one that vim has open, which would ask about the change.
  copyFileSync(SAMPLE, join(folder, "rules.rs"));
  await tab.button("Files").click();
  const others = { "PLAN.md": ["412 passed", "markdown"], "icon.png": ["192 × 192", "image"], "report.pdf": ["2 pages", "pdf"], "core.tar.gz": ["too large", "too-large"] } as const;
  for (const [name, [text, screen]] of Object.entries(others)) {
    await tab.entry(name).dblclick();
    await stop(tour, tab, text, `viewer-${screen}`);
    await tab.button("Back to the folder").click();
  }
  await tab.entry("rules.rs").dblclick();
  await page.locator(".tok-keyword").first().waitFor();
  await page.getByRole("textbox", { name: "rules.rs" }).pressSequentially("// Reviewed.\n");
  await stop(tour, tab, "Unsaved", "editor");
  tour.server.bash("echo >> porthole/rules.rs");
  await tab.button("Save").click();
  await stop(tour, tab, "Only one version can stay", "editor-conflict");
  await tab.button("Discard mine").click();
  await page.getByText("UTF-8 · LF", { exact: true }).waitFor();
  await tab.button("Close the files").click();
}

async function projects(tour: Tour, tab: Tab): Promise<void> {
  const { page } = tab;
  copyFileSync(SAMPLE, join(tour.server.home, "lock.rs"));
  tour.server.bash(`git init -q -b main blog; git init -q -b shorter-grace shop; cd shop; mkdir src; mv ../lock.rs src; echo Shop > README.md; git add -A
    git -c user.name=a -c user.email=a@example.com commit -qm c; git branch main; rm README.md; echo Done > NOTES.md
    sed -i 's/from_secs(5)/from_secs(3)/; s/Long enough for a reload on/Enough for a reload over/; /^pub enum Hold/i /// Who has it.' src/lock.rs`);
  const opened = new Array<string>();
  for (const cwd of ["blog", "shop/src", "shop"]) opened.push(((await (await tab.call("POST", "/api/sessions", { cwd })).json()) as { id: string }).id);
  await tab.call("POST", `/api/sessions/${opened[2]}/run`, { command: "git grep -n GRACE" });
  await tab.command("Go to bash 3");
  if (tour.isPhone) await tab.button("Terminal list").click();
  await page.mouse.move(380, 400);
  await stop(tour, tab, "shorter-grace", "projects");
  await tab.button("Commands").click();
  await page.getByRole("combobox").fill("grace");
  await stop(tour, tab, "In files", "palette-hits");
  await page.keyboard.press("Escape");
  if (tour.isPhone) await tab.button("Terminal list").click();
  await tab.button("Changes").click();
  await page.getByLabel("Reviewed: NOTES.md").check();
  await stop(tour, tab, "1 of 3 files", "changes");
  await tab.button("src/lock.rs").click();
  if (tour.isPhone) await tab.button("Pick lines to comment on").click();
  await page.locator(".added button").first().click();
  await page.getByLabel("Comment", { exact: true }).fill("Say why three seconds are enough.");
  await tour.visit("changes-comment", page);
  await tab.button("Done").click();
  if (tour.isPhone) await tab.button("Pick lines to comment on").click();
  await stop(tour, tab, "1 comment", "changes-diff");
  await tab.button("Close the changes").click();
  for (const id of opened) await tab.call("DELETE", `/api/sessions/${id}`);
  await pick(tab, "editor");
}

async function apps(tour: Tour, tab: Tab): Promise<void> {
  const [{ page }, port] = [tab, await freePort()];
  const data = { label: "preview" };
  const { id } = (await (await tab.call("POST", "/api/sessions", data)).json()) as { id: string };
  await tab.call("POST", `/api/sessions/${id}/input`, { data: `python3 -m http.server -b 127.0.0.1 ${port}\r` });
  const isDrawer = await page.getByRole("navigation", { name: "Terminals" }).isHidden();
  if (isDrawer) await tab.button("Terminal list").click();
  await stop(tour, tab, `:${port}`, "port");
  if (isDrawer) await tab.button("Terminal list").click();
  await tab.call("DELETE", `/api/sessions/${id}`);
  tour.server.command(["app", "add", "notebook", "8888"]);
  await tab.command("Apps");
  await stop(tour, tab, "port 8888", "apps");
  await page.keyboard.press("Escape");
}

async function machines(tour: Tour, tab: Tab): Promise<void> {
  const [{ page }, desk] = [tab, new Server()];
  try {
    desk.bash("git init -q -b main firmware; echo 'cd firmware' >> .bash_profile");
    await tab.command("Machines");
    await page.getByLabel("Machine's name").fill("desk");
    await tab.button("Add machine").click();
    await stop(tour, tab, "Waiting for it", "machine-invitation");
    desk.command(["join"], await page.getByTestId("invitation").innerText());
    await stop(tour, tab, "Online", "settings-machines");
    await page.keyboard.press("Escape");
    desk.command(["new", "flash", "--detach"]);
    await pick(tab, "flash");
    await tab.shows(PROMPT);
    await tour.visit("machine-terminal", page);
    desk.command(["stop"]);
    await stop(tour, tab, "desk is offline", "machine-offline");
    tour.server.command(["machine", "remove", "desk"]);
    await stop(tour, tab, "its machine has left", "machine-gone");
    await pick(tab, "editor");
  } finally {
    await desk.dispose();
  }
}

async function sharing(tour: Tour, tab: Tab): Promise<void> {
  const link = await makeLink(tab, "Pairing", true);
  await stop(tour, tab, "not used yet", "share-link");
  await tab.button("Make another").click();
  await tab.page.getByLabel("They may ask for control").check();
  await tour.visit("share", tab.page);
  await tab.page.keyboard.press("Escape");
  const guest = await tour.open(tour.isPhone ? PHONE : DESK);
  await guest.page.goto(link);
  await stop(tour, guest, "is shared with", "guest-landing");
  await guest.button("Join").click();
  await guest.shows("use std::time::Duration");
  await stop(tour, guest, "You are watching", "guest");
  await guest.button("Ask for control").click();
  await stop(tour, tab, "asks for control", "request");
  await tab.button("Approve").click();
  await stop(tour, tab, "has control", "watching");
  await tab.call("DELETE", "/api/guest-links");
  await stop(tour, guest, "has revoked", "guest-ended");
  await guest.page.context().close();
}

async function account(tour: Tour, tab: Tab): Promise<void> {
  const { page } = tab;
  await addAuthenticator(page);
  await tab.command("Settings");
  await tab.button("Set up").click();
  await stop(tour, tab, "Scan this", "totp-setup");
  const secret = await confirmTotp(tab);
  await stop(tour, tab, "Save these recovery codes", "recovery-codes");
  await tab.button("I have saved them").click();
  await addPasskey(tab, "Laptop");
  await stop(tour, tab, "never used", "settings-sign-in");
  tour.server.command(["token", "create", "deploy", "--can", "terminals:read,files:read", "--expires", "30d"]);
  for (const [section, text] of Object.entries({ Display: "Key bar", Devices: "This device", Activity: "latest security", Server: "Set on the server" })) {
    await tab.button(section).click();
    await stop(tour, tab, text, `settings-${section.toLowerCase()}`);
  }
  await tab.button("Devices").click();
  await tab.button("Show QR code").click();
  await stop(tour, tab, "Code on the phone", "pairing");
  const phone = await tour.open(PHONE);
  await phone.page.goto((await page.getByTestId("pairing").getAttribute("data-url")) ?? "");
  await stop(tour, phone, "then signed in", "pairing-code");
  await phone.page.context().close();
  await page.keyboard.press("Escape");
  await tab.button("Tokens").click();
  await tab.button("New token").click();
  await stop(tour, tab, "expires in", "settings-tokens");
  await tab.button("Display").click();
  for (const theme of ["ember", "paper", "contrast", ""]) {
    await page.getByLabel("Theme").selectOption(theme);
    if (theme) await tour.visit(`theme-${theme}`, page);
  }
  await page.keyboard.press("Escape");

  await tab.command("Sign out");
  await tab.button("Use SSH").click();
  await stop(tour, tab, "Waiting for your approval", "ssh");
  await tab.button("Start over").click();
  await tab.submitPassword(tour.server.password);
  await stop(tour, tab, "Use a recovery code", "second-step");
  await page.getByLabel("Code from your").fill(totpCode(secret, 1));
  await tab.button("Verify").click();
  await tab.terminal.waitFor();
}

export async function walk(tour: Tour): Promise<void> {
  const { server } = tour;
  writeFileSync(join(server.home, ".bash_profile"), PROFILE);
  server.bash("mkdir -p porthole/{docs,src,target}; cd porthole; echo listening > README.md; truncate -s 48M core.tar.gz; touch Makefile");
  copyFileSync(SAMPLE, join(server.home, "porthole/lock.rs"));
  const tab = await tour.open(tour.isPhone ? PHONE : DESK);

  await tab.open("/");
  await tab.submitPassword("a wrong password");
  await stop(tour, tab, "is wrong", "sign-in");
  await tab.submitPassword(server.password);
  await tab.shows(FRESH_PROMPT);
  await stop(tour, tab, "failed attempt", "welcome");
  await tab.button("Dismiss this notice").click();
  await tab.terminal.click();
  for (const part of [terminals, files, viewer, projects, apps, machines, sharing, account]) await part(tour, tab);

  await pick(tab, "agent");
  await tab.shows(FRESH_PROMPT);
  await tab.run("ls -a; exit 3");
  await stop(tour, tab, "exited with code 3", "exited");
  await pick(tab, "server logs");
  await tab.shows("listening");
  await server.kill();
  await tab.button("Retry now").waitFor();
  await tab.run("make");
  await stop(tour, tab, "will be sent then", "offline");
  await tab.page.context().close();
}
