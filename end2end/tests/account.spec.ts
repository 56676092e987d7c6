import { readFileSync, renameSync, writeFileSync } from "node:fs";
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

test("revoking a device shows the tokens that it made, and offers to revoke them", async ({ tab, server, newBrowser }) => {
  const makeToken = async (maker, name) => {
    const made = await maker.call("POST", "/api/tokens", { name, can: ["terminals:read"] });
    return { authorization: `Bearer ${(await made.json()).token}` };
  };
  const tokens = [await makeToken(tab, "own")];
  for (const [userAgent, name] of [["Firefox/1 Android", "kept"], ["Firefox/1 Windows", "lost"], ["Firefox/1 Linux", "last"]]) {
    tokens.push(await makeToken(await (await newBrowser({ userAgent })).signIn(server.url, server.password), name));
  }
  const statuses = () => Promise.all(tokens.map(async (headers) => (await fetch(`${server.url}/api/sessions`, { headers })).status));
  const offer = tab.page.getByRole("dialog", { name: "Revoke 1 API token too?" });
  await tab.button("Settings").click();
  await tab.button("Devices").click();
  await expect(tab.page.getByText("made 1 token: kept")).toBeVisible();

  await tab.button("Sign out Firefox on Android").click();
  await expect(offer).toContainText("“kept”");
  await tab.button("Keep").click();
  await expect(tab.page.getByText("That device is signed out, and its links have ended.")).toBeVisible();
  expect(await statuses()).toEqual([200, 200, 200, 200]);

  await tab.button("Sign out Firefox on Windows").click();
  await expect(offer).toContainText("“lost”");
  await tab.button("Revoke").click();
  await expect(tab.page.getByText("That device is signed out, and its links and tokens have ended.")).toBeVisible();
  expect(await statuses()).toEqual([200, 200, 401, 200]);

  await tab.button("Sign out all other devices").click();
  await expect(tab.page.getByRole("dialog", { name: /^Revoke/ })).toContainText("“last”");
  await tab.button("Revoke").click();
  await expect(tab.page.getByText("All other devices are signed out, and their links and tokens have ended.")).toBeVisible();
  expect(await statuses()).toMatchObject({ 0: 200, 2: 401, 3: 401 });
});

test("on a full disk the owner gets a shell, and a warning until they have freed it", async ({ server, newBrowser }) => {
  // Every state file is written by way of this name.
  server.bash("mkdir .porthole/write.tmp");
  const tab = await (await newBrowser()).signIn(server.url, server.password);
  const warning = tab.page.getByRole("alert").filter({ hasText: "cannot write to its disk" });
  await expect(warning).toBeVisible();
  await tab.run("rmdir .porthole/write.tmp");
  await expect(warning).toBeHidden();
});

test("a change asks for proof when the sign-in is old, and then goes through", async ({ tab, server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/status of 403/);
  const file = join(server.home, ".porthole/sign-ins.json");
  await tab.page.goto("about:blank");
  const aged = JSON.parse(readFileSync(file, "utf8")).map((it) => ({ ...it, provedAt: it.provedAt - 601_000 }));
  writeFileSync(`${file}.aged`, JSON.stringify(aged), { mode: 0o600 });
  renameSync(`${file}.aged`, file);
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
    await tab.page.getByLabel("SHOW_AUTH_DISABLED_WARNING").click();
    await expect(tab.page.getByText("Sign-in is disabled")).toHaveCount(0);
  });
});
