import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { addAuthenticator, addPasskey, confirmTotp, totpCode } from "../support/factors.ts";
import { NETWORK_ERRORS, expect, test } from "../support/fixtures.ts";
import { PROMPT } from "../support/server.ts";

async function saveCodes(tab) {
  const items = tab.page.getByRole("list", { name: "Recovery codes" }).getByRole("listitem");
  await expect(items).toHaveCount(10);
  const codes = await items.allInnerTexts();
  await tab.button("I have saved them").click();
  return codes;
}

async function signOut(tab) {
  await tab.page.keyboard.press("Escape");
  await tab.button("Sign out").click();
  await expect(tab.button("Sign in")).toBeVisible();
}

test.describe("with TOTP required", () => {
  test.use({ settings: { TOTP_ENABLED: "true" } });

  test("the first sign-in enrols by a QR code that scans, and the next asks for a code", async ({ server, newBrowser, expectedErrors }) => {
    expectedErrors.push(/status of 401/);
    const tab = await newBrowser({ colorScheme: "dark" });
    await tab.open("/");
    await tab.submitPassword(server.password);
    const picture = join(server.home, "qr.png");
    await tab.page.getByRole("img", { name: "QR code" }).screenshot({ path: picture });
    await tab.page.reload();
    const secret = await confirmTotp(tab);
    const scanned = new URL(execFileSync("zbarimg", ["-q", "--raw", "--nodbus", picture], { encoding: "utf8" }));
    expect([scanned.protocol, scanned.searchParams.get("secret")]).toEqual(["otpauth:", secret]);
    await saveCodes(tab);
    await tab.shows(PROMPT);

    await signOut(tab);
    await tab.submitPassword(server.password);
    await expect(tab.page.getByLabel("Code from your")).toBeFocused();
    await tab.run(totpCode(secret, 7));
    await expect(tab.page.getByRole("alert")).toContainText("wrong");
    await tab.run(totpCode(secret, 1));
    await expect(tab.page.getByText("1 failed attempt since your last sign-in")).toBeVisible();
    await tab.button("Review").click();
    await expect(tab.page.getByRole("row").nth(2)).toContainText(/totp\s*Failed/i);
  });
});

test("a passkey is a second step, and with an app as well the user chooses", async ({ tab, server }) => {
  await addAuthenticator(tab.page);
  await tab.button("Settings").click();
  await addPasskey(tab, "<i>Laptop</i>");
  await saveCodes(tab);
  await expect(tab.page.getByText("never used")).toBeVisible();
  await signOut(tab);
  await tab.submitPassword(server.password);
  await expect(tab.page.getByText("Confirm with your passkey")).toBeVisible();
  await tab.button("Use a passkey").click();
  await tab.shows(PROMPT);

  await tab.button("Settings").click();
  await expect(tab.page.getByText("last used just now")).toBeVisible();
  await tab.button("Set up").click();
  await confirmTotp(tab);
  await expect(tab.page.getByText("The authenticator app is set up")).toBeVisible();
  await signOut(tab);
  await tab.submitPassword(server.password);
  await expect(tab.page.getByLabel("Code from your")).toBeVisible();
  await tab.button("Use a passkey").click();

  await tab.button("Settings").click();
  await tab.button("Rename <i>Laptop</i>").click();
  await tab.page.getByLabel("Passkey name").fill("Desk");
  await tab.button("Save").click();
  await tab.button("Remove Desk").click();
  await tab.page.getByRole("dialog", { name: "Remove “Desk”?" }).getByRole("button", { name: "Remove" }).click();
  await expect(tab.page.getByText("The passkey is removed")).toBeVisible();
  expect(server.command(["passkey", "list"])).toContain("no passkeys");
});

test("with PASSKEY_AS_2FA off, a verified passkey signs in with one click", async ({ tab }) => {
  const authenticator = await addAuthenticator(tab.page);
  await tab.button("Settings").click();
  await tab.button("Server").click();
  await tab.page.getByLabel("PASSKEY_AS_2FA").click();
  await tab.button("Change it").click();
  await expect(tab.page.getByLabel("PASSKEY_AS_2FA")).not.toBeChecked();
  await tab.button("Sign-in").click();
  await addPasskey(tab, "Laptop");
  await saveCodes(tab);
  await signOut(tab);
  await authenticator.setVerified(false);
  await tab.button("Use a passkey").click();
  await expect(tab.page.getByRole("alert")).toContainText("passkey");
  await authenticator.setVerified(true);
  await tab.button("Use a passkey").click();
  await tab.shows(PROMPT);
});

test("if the code for passkeys does not come, the button says so and tries again", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, /Failed to fetch/);
  await addAuthenticator(tab.page);
  await tab.button("Settings").click();
  await addPasskey(tab, "Laptop");
  await saveCodes(tab);
  await tab.page.route("**/split_passkey.wasm", (route) => route.abort());
  await signOut(tab);
  await tab.submitPassword(server.password);
  await tab.button("Use a passkey").click();
  await expect(tab.page.getByRole("alert")).toContainText("did not load");
  await tab.page.unrouteAll();
  await tab.button("Use a passkey").click();
  await tab.shows(PROMPT);
});

test("where passkeys cannot work, the page says why", async ({ server, playwright, launchOptions, newBrowser }) => {
  const byAddress = await (await newBrowser()).signIn(`http://127.0.0.1:${server.port}`, server.password);
  await byAddress.button("Settings").click();
  await expect(byAddress.page.getByText(`opened by IP address. Open ${server.url}`)).toBeVisible();
  await expect(byAddress.button("Add")).toBeDisabled();

  server.command(["config", "set", "ALLOWED_HOSTS", "shell.test"]);
  const browser = await playwright.chromium.launch({ ...launchOptions, args: [...launchOptions.args, "--host-resolver-rules=MAP shell.test 127.0.0.1"] });
  try {
    const page = await browser.newPage();
    await page.goto(`http://shell.test:${server.port}`);
    await page.getByLabel("Password", { exact: true }).fill(server.password);
    await page.keyboard.press("Enter");
    await page.getByRole("button", { name: "Settings" }).click();
    await expect(page.getByText("came over plain HTTP")).toBeVisible();
  } finally {
    await browser.close();
  }
});

test("recovery codes sign in, and the owner is warned when few are left", async ({ tab, server, playwright }) => {
  await tab.button("Settings").click();
  await tab.button("Set up").click();
  await confirmTotp(tab);
  const codes = await saveCodes(tab);
  await signOut(tab);
  const script = await playwright.request.newContext({ baseURL: server.url });
  for (const code of codes.slice(0, 6)) {
    await script.post("/api/auth/login", { data: { password: server.password } });
    await expect(await script.post("/api/auth/totp/verify", { data: { code } })).toBeOK();
  }
  await script.dispose();

  await tab.submitPassword(server.password);
  await tab.button("Use a recovery code").click();
  await tab.page.getByLabel("Recovery code").fill(codes[9].toLowerCase());
  await tab.button("Verify").click();
  await expect(tab.page.getByText("You have 3 recovery codes left")).toBeVisible();
  await tab.button("Review").click();
  await tab.button("Renew").click();
  await tab.button("Renew codes").click();
  expect(await saveCodes(tab)).not.toContain(codes[8]);
  await expect(tab.page.getByText("10 codes left")).toBeVisible();
});

test("the page shows an SSH command to copy, and signs in when it is approved", async ({ server, newBrowser }) => {
  const tab = await newBrowser({ permissions: ["clipboard-read", "clipboard-write"] });
  await Promise.all([tab.page.waitForResponse("**/api/auth-status*"), tab.page.goto("/")]);
  await tab.button("Use SSH").click();
  await tab.button("Copy the command").click();
  await expect(tab.button("Copied")).toBeVisible();
  const command = await tab.page.evaluate(() => navigator.clipboard.readText());
  expect(command).toMatch(/^ssh \S+@localhost porthole approve \w{4}-\w{4}$/);
  expect(server.command(command.split(" ").slice(3), "y\n")).toContain("Chrome on");
  await tab.shows(PROMPT);
});
