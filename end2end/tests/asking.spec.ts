// What the settings and sharing ask before they act, and their ways out of a step that was left half done.
import { PHONE } from "../support/devices.ts";
import { addAuthenticator, addPasskey, confirmTotp } from "../support/factors.ts";
import { REFUSALS, expect, test } from "../support/fixtures.ts";
import { PROMPT } from "../support/server.ts";
import { invite, makeLink } from "../support/sharing.ts";

const setting = async (tab, key) => (await (await tab.call("GET", "/api/settings")).json()).find((it) => it.key === key).value;

test("a change of the sign-in says what it does and waits for a yes, and Escape saves nothing", async ({ tab }) => {
  await addAuthenticator(tab.page);
  await tab.button("Settings").click();
  await addPasskey(tab, "Laptop");
  await expect(tab.page.getByRole("list", { name: "Recovery codes" })).toBeVisible();
  for (let presses = 0; presses < 3; presses++) await tab.page.keyboard.press("Escape");
  await tab.button("Keep it open").click();
  await tab.button("I have saved them").click();

  await tab.button("Server").click();
  const passkeys = tab.page.getByRole("switch", { name: "Ask for the password before a passkey" });
  await passkeys.click();
  await expect(tab.page.getByText("Your other devices will be signed out. The password alone will then sign you in.")).toBeVisible();
  await tab.button("Cancel").click();
  await expect(passkeys).toBeChecked();
  await tab.page.getByLabel("Lines of history").fill("20");
  await tab.page.keyboard.press("Escape");
  await expect(tab.page.getByRole("dialog")).toHaveCount(0);
  expect([await setting(tab, "PASSKEY_AS_2FA"), await setting(tab, "SCROLLBACK_LINES")]).toEqual(["true", "10000"]);
});

test("a click in the settings shows the server that someone is there", async ({ tab }) => {
  await tab.page.clock.install();
  await tab.reload();
  await tab.command("Display settings");
  await tab.page.clock.fastForward(30_000);
  const [request] = await Promise.all([tab.page.waitForRequest(/\/api\/(?!auth-status)/), tab.page.getByLabel("Minimum contrast").click()]);
  expect((await request.response()).status()).toBe(200);
});

test.describe("on a phone", () => {
  test.use({ device: PHONE });

  test("a guest's request is answered from within Share, which follows the link", async ({ tab, newBrowser }) => {
    const [link, guest] = [await makeLink(tab, "W".repeat(60), true), await newBrowser()];
    await guest.page.goto(link);
    await guest.button("Join").click();
    await expect(tab.page.getByText("Watching", { exact: true })).toBeVisible();
    await expect(tab.page.getByTestId("guest-link")).toHaveCount(0);
    await guest.button("Ask for control").click();
    await expect(tab.button("Approve")).toBeInViewport({ ratio: 1 });
    await tab.button("Approve").tap();
    await expect(tab.page.getByText("Has control", { exact: true })).toBeVisible();
    await guest.page.goto(link);
    await guest.shows(PROMPT);
  });
});

test("the owner gives up control for a script", async ({ tab, server }) => {
  const headers = { authorization: `Bearer ${server.command(["token", "create", "ci", "--can", "terminals:write"]).trim()}` };
  const [{ id }] = await (await tab.call("GET", "/api/sessions")).json();
  const type = async () => (await fetch(`${server.url}/api/sessions/${id}/input`, { method: "POST", headers, body: '{"data":"x"}' })).status;
  await tab.run("echo $((6 * 7))");
  await tab.shows("42");
  expect(await type()).toBe(409);
  await tab.command("Give up control");
  await expect.poll(type).toBe(200);
});

test("the form of a token says what its limit leaves open", async ({ tab }) => {
  await tab.button("Settings").click();
  await tab.button("Tokens").click();
  await tab.button("New token").click();
  await tab.page.getByLabel("Only in some terminals").check();
  await expect(tab.page.getByText("still reach every file")).toBeVisible();
});

for (const state of ["is", "was"]) {
  test(`a phone that ${state} a guest is paired, through a reload`, async ({ tab, newBrowser, expectedErrors }) => {
    expectedErrors.push(REFUSALS, /WebSocket connection/);
    const phone = await newBrowser(PHONE);
    await invite(tab, phone, "Me", false);
    if (state === "was") {
      await tab.call("DELETE", "/api/guest-links");
      await phone.page.getByText("has revoked").waitFor();
    }
    await tab.command("Sign in a phone");
    await tab.button("Show QR code").click();
    await phone.page.goto(await tab.page.getByTestId("pairing").getAttribute("data-url"));
    const code = await phone.page.getByTestId("pairing-code").textContent();
    await phone.page.reload();
    await expect(phone.page.getByTestId("pairing-code")).toHaveText(code);
    await tab.page.getByLabel("Code on the phone").fill(code);
    await tab.button("Sign it in").click();
    await expect(phone.button("Files")).toBeVisible();
  });
}

test("a QR code ends with its dialog", async ({ tab, newBrowser, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  await tab.command("Sign in a phone");
  await tab.button("Show QR code").click();
  const phone = await newBrowser(PHONE);
  await phone.page.goto(await tab.page.getByTestId("pairing").getAttribute("data-url"));
  await phone.page.getByTestId("pairing-code").waitFor();
  await tab.page.keyboard.press("Escape");
  await expect(phone.page.getByRole("alert")).toContainText("Show a new one");
});

test("Start over ends the second step", async ({ tab, server, newBrowser }) => {
  await tab.button("Settings").click();
  await tab.button("Set up").click();
  await confirmTotp(tab);
  await tab.button("I have saved them").click();
  const other = await newBrowser();
  await other.open(server.url);
  await other.submitPassword(server.password);
  await other.button("Start over").click();
  await other.button("Sign in").waitFor();
  expect((await (await other.call("GET", "/api/auth-status")).json()).flow).toEqual({ state: "anonymous" });
});
