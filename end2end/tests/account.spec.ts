import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "../support/fixtures.ts";
import { PROMPT } from "../support/server.ts";

test("a device is listed, and revoking it throws it out at once", async ({ tab, server, newBrowser }) => {
  const phone = await (await newBrowser({ userAgent: "Firefox/1 Android" })).signIn(server.url, server.password);
  await tab.button("Settings").click();
  await tab.button("Devices").click();
  await expect(tab.page.getByText("127.0.0.1 · password · seen just now")).toHaveCount(2);
  await tab.button("Sign out Firefox on Android").click();
  await expect(phone.page.getByRole("alert")).toContainText("sign-in has ended");
  await expect(tab.page.getByText("No other device")).toBeVisible();
});

test("a change asks for proof when the sign-in is old, and then goes through", async ({ tab, server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/status of 403/);
  const file = join(server.home, ".porthole/sign-ins.json");
  await tab.page.goto("about:blank");
  writeFileSync(file, JSON.stringify(JSON.parse(readFileSync(file, "utf8")).map((it) => ({ ...it, provedAt: it.provedAt - 601_000 }))));
  server.command(["config", "set", "SCROLLBACK_LINES", "100"]);
  await tab.page.goto("/");

  await tab.button("Settings").click();
  await tab.button("Change").click();
  await tab.page.getByLabel("New password").fill("a brand new password");
  await tab.page.getByLabel("Again").fill("a brand new password");
  await tab.button("Save").click();
  await expect(tab.page.getByLabel("Password", { exact: true })).toBeFocused();
  await tab.run(server.password);
  await expect(tab.page.getByText("The password is changed")).toBeVisible();
  await tab.page.keyboard.press("Escape");
  await tab.terminal.click();
  await tab.run("echo still-$((1+1))");
  await tab.shows("still-2");
  await (await newBrowser()).signIn(server.url, "a brand new password");
});

test.describe("with one try", () => {
  test.use({ settings: { RATE_LIMIT_SESSION_PASSWORD_MAX: "1" } });

  test("the page shows the wait as a time", async ({ newBrowser, expectedErrors }) => {
    expectedErrors.push(/status of 4(01|29)/);
    const tab = await newBrowser();
    await tab.page.goto("/");
    for (const expected of ["wrong", "Try again in 60 minutes"]) {
      await tab.submitPassword("not the password");
      await expect(tab.page.getByRole("alert")).toContainText(expected);
    }
  });
});

test.describe("with sign-in disabled", () => {
  test.use({ settings: { AUTH_DISABLED: "true" } });

  test("a banner says so, unless that is turned off", async ({ newBrowser }) => {
    const tab = await newBrowser();
    await tab.page.goto("/");
    await tab.shows(PROMPT);
    await expect(tab.page.getByText("Sign-in is disabled")).toBeVisible();
    await tab.button("Settings").click();
    await tab.button("Server").click();
    await tab.page.getByLabel("SHOW_AUTH_DISABLED_WARNING").selectOption("false");
    await expect(tab.page.getByText("Sign-in is disabled")).toHaveCount(0);
  });
});
