import { execFileSync } from "node:child_process";
import type { Page } from "@playwright/test";
import type { Tab } from "./tab.ts";

/** The code of the step `offset` steps from now, by oathtool. */
export function totpCode(secret: string, offset = 0): string {
  const time = Math.floor(Date.now() / 1000) + 30 * offset;
  return execFileSync("oathtool", ["--totp", "-b", "-N", `@${time}`, secret], { encoding: "utf8" }).trim();
}

/** Answers the set-up form with the key that it shows, and gives that key. */
export async function confirmTotp(tab: Tab): Promise<string> {
  const secret = (await tab.page.getByTestId("totp-key").innerText()).replace(/\s/g, "");
  await tab.page.getByLabel("Code from the app").fill(totpCode(secret).replace(/^.../, "$& "));
  await tab.button("Verify").click();
  return secret;
}

/** Chromium's virtual authenticator, which makes real passkeys. */
export async function addAuthenticator(page: Page): Promise<{ setVerified(isUserVerified: boolean): Promise<unknown> }> {
  const cdp = await page.context().newCDPSession(page);
  await cdp.send("WebAuthn.enable");
  const { authenticatorId } = await cdp.send("WebAuthn.addVirtualAuthenticator", {
    options: { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true },
  });
  return { setVerified: (isUserVerified) => cdp.send("WebAuthn.setUserVerified", { authenticatorId, isUserVerified }) };
}

/** In the open settings. */
export async function addPasskey(tab: Tab, name: string): Promise<void> {
  await tab.button("Add").click();
  await tab.page.getByLabel("Passkey name").fill(name);
  await tab.button("Create passkey").click();
  await tab.button("Add it").click();
}
