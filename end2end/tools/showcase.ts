// The README's pictures: two projects, a second machine, and a stand-in for an agent that asks.

import { copyFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Browser, expect } from "@playwright/test";
import { DESK, PHONE } from "../support/devices.ts";
import { Server } from "../support/server.ts";
import { Tab } from "../support/tab.ts";

const PROFILE = String.raw`PS1='\[\e[36m\]\w\[\e[m\] $ '; unset HISTFILE PROMPT_COMMAND; PATH=~:$PATH`;
const AGENT = String.raw`#!/bin/bash
printf '\e[H\e[2J\e]2;Shorten the grace period\a\e[1m> Shorten the grace period\e[m\n\n'
printf '\e[32m●\e[m %s\n' 'Read src/lock.rs' 'Edit src/lock.rs' 'Add a test for a slow reload'
printf '\n\e[31m- Duration::from_secs(5);\n\e[32m+ Duration::from_secs(3);\e[m\n\n\e[1mRun cargo test?\e[m\n\e[36m❯ 1. Yes\e[m\n  2. Yes, and do not ask again\n  3. No\n'
printf '\e]7501;state=blocked:kind=permission:msg=%s\a' "$(printf 'Run cargo test?' | base64)"
read -rsn 1`;

export async function showcase(browser: Browser): Promise<void> {
  const [hub, desk] = [await new Server().start(), new Server()];
  try {
    for (const { home } of [hub, desk]) writeFileSync(join(home, ".bash_profile"), PROFILE);
    writeFileSync(join(hub.home, "agent"), AGENT, { mode: 0o755 });
    hub.bash("git init -q -b main blog; git init -q -b shorter-grace shop; mkdir shop/src");
    desk.bash("git init -q -b main firmware; echo 'syntax on | set number laststatus=2 nowrap bg=dark' > .vimrc");
    writeFileSync(join(desk.home, "make"), String.raw`printf '\e]9;4;1;62\a'; sleep 600`, { mode: 0o755 });
    copyFileSync(resolve(import.meta.dirname, "../../crates/protocol/src/lock.rs"), join(desk.home, "firmware/lock.rs"));
    desk.command(["join"], hub.command(["machine", "add", "desktop"]));
    const tab = new Tab(await browser.newPage({ ...DESK, colorScheme: "dark", baseURL: hub.url }));
    await tab.open("/");
    await tab.submitPassword(hub.password);
    await tab.shows("$");
    const [first] = (await (await tab.call("GET", "/api/sessions")).json()) as { id: string }[];
    const jobs = [
      ["", "shop", "agent", "agent"],
      ["", "shop", "server", "python3 -m http.server -b 127.0.0.1 8123"],
      ["", "blog", "draft", "git status"],
      ["/machines/desktop", "firmware", "editor", "vim lock.rs"],
      ["/machines/desktop", "firmware", "build", "make release"],
    ];
    for (const [machine, cwd, label, command] of jobs) {
      const { id } = (await (await tab.call("POST", `${machine}/api/sessions`, { cwd, label })).json()) as { id: string };
      await tab.call("POST", `${machine}/api/sessions/${id}/run`, { command, timeoutSeconds: 0.3 });
    }
    await tab.call("DELETE", `/api/sessions/${first?.id}`);

    await tab.page.goto("about:blank");
    const phone = new Tab(await browser.newPage({ ...PHONE, colorScheme: "light", baseURL: hub.url }));
    await phone.open("/");
    await phone.submitPassword(hub.password);
    await phone.command("Go to agent");
    await expect.poll(async () => (await phone.grid()).cols).toBeLessThan(60);
    await phone.page.getByRole("button", { name: "1. Yes" }).click({ trial: true });
    await phone.page.screenshot({ path: "docs/screenshot-phone.png" });
    await phone.page.close();

    await tab.open("/");
    await tab.command("Go to agent");
    await tab.button("Commands").click();
    await tab.page.getByRole("combobox").fill("Go to editor");
    await tab.page.getByRole("option").first().getByText("Beside").click();
    await tab.page.getByText("use std::time::Duration").waitFor();
    await tab.page.locator(".banner").waitFor({ state: "detached" });
    await tab.page.screenshot({ path: "docs/screenshot.png" });
  } finally {
    await Promise.all([hub.dispose(), desk.dispose()]);
  }
}
