// Makes the README's picture, and one of every screen in target/screenshots to look through.

import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Browser, chromium, devices } from "@playwright/test";
import { launchOptions } from "../support/chromium.ts";
import { addAuthenticator, addPasskey, confirmTotp, totpCode } from "../support/factors.ts";
import { Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";

const FOLDER = "target/screenshots";
const SIZES = {
  desk: { viewport: { width: 1440, height: 900 }, userAgent: devices["Desktop Chrome"].userAgent },
  phone: { viewport: { width: 390, height: 844 }, userAgent: devices["Pixel 7"].userAgent, hasTouch: true, isMobile: true },
};
const PROFILE = String.raw`PS1='\[\e[36m\]\w\[\e[m\] $ '; unset HISTFILE PROMPT_COMMAND; alias ls='ls --color'; cd porthole`;

async function accountTour(tab: Tab, server: Server, shoot: (name: string) => Promise<unknown>): Promise<void> {
  const { page } = tab;
  const after = async (text: string | RegExp, name: string) => {
    await page.getByText(text).first().waitFor();
    await shoot(name);
  };
  await addAuthenticator(page);
  await tab.button("Settings").click();
  await tab.button("Set up").click();
  await after("Scan this", "totp-setup");
  const secret = await confirmTotp(tab);
  await after("Save these recovery codes", "recovery-codes");
  await tab.button("I have saved them").click();
  await addPasskey(tab, "Laptop");
  await after("never used", "settings-sign-in");
  for (const [section, text] of [["Devices", "This device"], ["Activity", "latest security"], ["Server", "Set on the server"]] as const) {
    await tab.button(section).click();
    await after(text, `settings-${section.toLowerCase()}`);
  }
  await page.keyboard.press("Escape");

  await tab.button("Sign out").click();
  await tab.button("Use SSH").click();
  await after("Waiting for your approval", "ssh");
  await tab.button("Start over").click();
  await tab.submitPassword(server.password);
  await after("Use a recovery code", "second-step");
  await page.getByLabel("Code from your").fill(totpCode(secret, 1));
  await tab.button("Verify").click();
  await tab.terminal.waitFor();
}

async function tour(browser: Browser, size: keyof typeof SIZES, colorScheme: "dark" | "light"): Promise<void> {
  const server = new Server();
  const open = async (size: keyof typeof SIZES) => new Tab(await browser.newPage({ ...SIZES[size], colorScheme, baseURL: server.url }));
  try {
    writeFileSync(join(server.home, ".bash_profile"), PROFILE);
    mkdirSync(join(server.home, "porthole"));
    copyFileSync("app/src/flow/lock.rs", join(server.home, "porthole/lock.rs"));
    await server.start();
    const tab = await open(size);
    const { page } = tab;
    const shoot = (name: string) => page.screenshot({ path: `${FOLDER}/${size}-${colorScheme}-${name}.png` });
    const showList = async () => (await tab.rows.first().isVisible()) || tab.button("Terminal list").click();

    await page.goto("/");
    await tab.submitPassword("a wrong password");
    await page.getByRole("alert").waitFor();
    await shoot("sign-in");
    await tab.submitPassword(server.password);
    await tab.shows("~/porthole $");
    await shoot("welcome");
    await tab.button("Dismiss this notice").click();
    const [first] = (await (await page.request.get("/api/sessions")).json()) as { id: string }[];
    await page.request.patch(`/api/sessions/${first?.id}`, { data: { label: "editor" } });
    for (const label of ["release build", "server logs", "agent"]) await page.request.post("/api/sessions", { data: { label } });
    await tab.run("vim -u NONE -N -c 'syntax on | set number laststatus=2 nowrap' lock.rs");
    await tab.shows("pub enum Lock");
    await shoot("terminal");

    await showList();
    await shoot("list");
    await tab.button("Close editor").click();
    await page.getByRole("dialog").waitFor();
    await shoot("close");
    await tab.button("Cancel").click();
    await tab.button("editor").click();

    const other = await open(size === "desk" ? "phone" : "desk");
    await other.page.goto("/");
    await other.submitPassword(server.password);
    await other.button("Take control").click();
    await tab.button("Take control").waitFor();
    await other.run(":set ruler");
    await tab.shows("1,1");
    await shoot("watching");
    await other.page.context().close();

    await showList();
    await tab.button("agent").click();
    await tab.shows(/^~\/porthole \$$/);
    await tab.run("ls -a; exit 3");
    await tab.button("Dismiss").waitFor();
    await shoot("exited");
    await page.keyboard.press("Control+Shift+H");
    await page.getByRole("dialog").waitFor();
    await shoot("shortcuts");
    await page.keyboard.press("Escape");

    await accountTour(tab, server, shoot);

    await showList();
    await tab.button("server logs").click();
    await tab.shows(/^~\/porthole \$$/);
    await server.kill();
    await tab.button("Retry now").waitFor();
    await tab.run("make");
    await tab.button("Discard").waitFor();
    await shoot("offline");
    await page.context().close();
  } finally {
    await server.dispose();
  }
}

const browser = await chromium.launch(launchOptions());
try {
  for (const size of ["desk", "phone"] as const) {
    for (const colorScheme of ["dark", "light"] as const) await tour(browser, size, colorScheme);
  }
} finally {
  await browser.close();
}
copyFileSync(`${FOLDER}/desk-dark-terminal.png`, "docs/screenshot.png");
console.log(`Wrote docs/screenshot.png and ${FOLDER}/`);
