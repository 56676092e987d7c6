import { createECDH, createPublicKey, randomBytes, verify } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import ece from "http_ece";
import { PHONE } from "../support/devices.ts";
import { NETWORK_ERRORS, expect, test as base } from "../support/fixtures.ts";

const test = base.extend({
  /** A push service on loopback, which the browser is made to subscribe with. It reads each message as a browser would. */
  service: async ({ tab, server }, use) => {
    const [privateKey, authSecret, notices] = [createECDH("prime256v1"), randomBytes(16), []];
    const keys = { p256dh: privateKey.generateKeys("base64url"), auth: authSecret.toString("base64url") };
    const service = createServer(async (request, answer) => {
      const [, signed, claims, signature, key] = /^vapid t=([^.]+\.([^.]+))\.(\S+), k=(\S+)$/.exec(request.headers.authorization);
      const [x, y] = [1, 33].map((at) => Buffer.from(key, "base64url").subarray(at, at + 32).toString("base64url"));
      const signer = { key: createPublicKey({ format: "jwk", key: { kty: "EC", crv: "P-256", x, y } }), dsaEncoding: "ieee-p1363" };
      const { aud, exp } = JSON.parse(Buffer.from(claims, "base64url"));
      const hours = (exp - Date.now() / 1000) / 3600;
      const isSigned = verify("sha256", Buffer.from(signed), signer, Buffer.from(signature, "base64url")) && aud === origin && hours > 0 && hours < 24;
      const notice = JSON.parse(ece.decrypt(await buffer(request), { version: "aes128gcm", privateKey, authSecret }));
      notices.push(isSigned && key === server.bash("cat key") ? notice : "not from this server");
      answer.writeHead(201).end();
    });
    await once(service.listen(0, "127.0.0.1"), "listening");
    const origin = `http://127.0.0.1:${service.address().port}`;
    const context = tab.page.context();
    await context.grantPermissions(["notifications"]);
    await context.exposeFunction("subscribed", (key) => server.bash(`printf %s '${key}' >key`));
    await context.addInitScript((json) => {
      const subscription = { endpoint: json.endpoint, toJSON: () => json, unsubscribe: async () => true };
      globalThis.PushManager.prototype.subscribe = (options) => globalThis.subscribed(options.applicationServerKey).then(() => subscription);
      globalThis.PushManager.prototype.getSubscription = async () => subscription;
    }, { endpoint: `${origin}/push`, keys });
    await tab.reload();
    await use(notices);
    service.closeAllConnections();
    service.close();
  },
});

/** Hands messages to the worker as a push service would, and reads what it makes of them. */
async function pushing(tab, server) {
  await tab.page.context().grantPermissions(["notifications"]);
  const worker = await tab.worker();
  await worker.evaluate(() => (navigator.setAppBadge = async (count) => (globalThis.badge = count)));
  const tools = await tab.page.context().newCDPSession(tab.page);
  const registered = new Promise((done) => tools.on("ServiceWorker.workerRegistrationUpdated", ({ registrations: [first] }) => first && done(first)));
  const [{ registrationId }] = await Promise.all([registered, tools.send("ServiceWorker.enable")]);
  const list = () => worker.evaluate(async () => (await globalThis.registration.getNotifications()).map((it) => `${it.title}: ${it.body}`).sort());
  return {
    worker,
    push: (sessionId, title, body) => tools.send("ServiceWorker.deliverPushMessage", { origin: server.url, registrationId, data: JSON.stringify({ title, body, sessionId }) }),
    // The badge comes first, because Chromium forgets a notice that is on its way to the screen while they are listed.
    async has(notices) {
      await expect.poll(() => worker.evaluate(() => globalThis.badge)).toBe(notices.length);
      await expect.poll(list).toEqual(notices);
    },
  };
}

test("one switch turns notices on, they come while nobody looks, and a new sign-in keeps them", async ({ tab, server, service }) => {
  await tab.command("Display settings");
  await tab.page.getByRole("checkbox", { name: "Notices" }).check();
  await tab.button("Send a test").click();
  await expect.poll(() => service).toEqual([{ title: "Porthole", body: "Notices reach this device.", sessionId: null, url: `${server.url}/` }]);
  await tab.page.keyboard.press("Escape");

  const own = () => JSON.parse(server.command(["ls", "--json"]))[0];
  await tab.run("printf '\\e]9;seen\\a'");
  await expect.poll(() => own().alerts).toBe(1);
  await tab.command("Sign out");
  await Promise.all([tab.page.waitForResponse("**/api/push/subscriptions"), tab.submitPassword(server.password)]);
  await tab.run("echo live-$((1+1))");
  await tab.shows("live-2");
  await tab.setHidden(true);
  await tab.run("printf '\\e]9;done <b>\\a'");
  await expect.poll(() => service.slice(1)).toEqual([{ title: "bash 1", body: "done <b>", sessionId: own().id, url: `${server.url}/?terminal=${own().id}` }]);

  await tab.setHidden(false);
  await tab.command("Mute or unmute terminal");
  await expect(tab.page.getByText("muted", { exact: true })).toBeVisible();
  await tab.command("Display settings");
  await tab.page.getByRole("checkbox", { name: "Notices" }).uncheck();
  await expect.poll(() => server.bash("cat .porthole/push-subscriptions.json")).toBe("[]\n");

  // The browser's permission stays, and the open page must not use it.
  await tab.page.evaluate(() => void (globalThis.Notification = new Proxy(Notification, { construct: () => (globalThis.raised = {}) })));
  const other = server.command(["new", "other", "--detach"]).trim();
  await expect(tab.page.getByText("other", { exact: true })).toBeVisible();
  await tab.call("POST", `/api/sessions/${other}/input`, { data: "printf '\\a'\r" });
  await expect(tab.page.getByLabel("Needs you")).toBeVisible();
  expect(await tab.page.evaluate(() => globalThis.raised)).toBeUndefined();
});

test("a terminal under a phone's file panel is not looked at", async ({ tab, service }) => {
  await tab.command("Display settings");
  await Promise.all([tab.page.waitForResponse("**/api/push/subscriptions"), tab.page.getByRole("checkbox", { name: "Notices" }).check()]);
  await tab.page.keyboard.press("Escape");
  await tab.page.setViewportSize(PHONE.viewport);
  await tab.run("while :; do printf '\\e]9;ping\\a'; sleep 0.2; done");
  await tab.button("Files").click();
  await expect.poll(() => service[0]?.body).toContain("ping");
});

test("a notice counts on the badge until its terminal is seen, and a tap opens that", async ({ tab, server }) => {
  const ids = ["build", "agent"].map((label) => server.command(["new", label, "--detach"]).trim());
  const { worker, push, has } = await pushing(tab, server);
  await push(ids[0], "build", "<b>done");
  await has(["build: <b>done"]);
  await push(ids[1], "agent", "Your turn");
  await has(["agent: Your turn", "build: <b>done"]);

  await tab.button("build").click();
  await has(["agent: Your turn"]);
  await worker.evaluate(async () => {
    // A browser allows these only after a real tap.
    globalThis.WindowClient.prototype.focus = globalThis.ExtendableEvent.prototype.waitUntil = () => {};
    const [notification] = await globalThis.registration.getNotifications();
    globalThis.dispatchEvent(new globalThis.NotificationEvent("notificationclick", { notification }));
  });
  await expect(tab.page.locator(".bar-label")).toHaveText("agent");
  await has([]);

  await tab.page.goto(`${server.url}/?terminal=${ids[0]}`);
  await expect(tab.page.locator(".bar-label")).toHaveText("build");
  expect(tab.page.url()).toBe(`${server.url}/`);
});

test("a tap while the open page is signed out leads to its terminal after the sign-in", async ({ tab, server }) => {
  const [tag, worker] = [server.command(["new", "build", "--detach"]).trim(), await tab.worker()];
  await tab.command("Sign out");
  await tab.page.getByLabel("Password", { exact: true }).waitFor();
  await tab.page.evaluate(() => navigator.serviceWorker.addEventListener("message", () => (globalThis.isTold = true)));
  await worker.evaluate((tag) => {
    globalThis.WindowClient.prototype.focus = () => {};
    globalThis.dispatchEvent(Object.assign(new Event("notificationclick"), { notification: { tag, close() {} }, waitUntil() {} }));
  }, tag);
  await expect.poll(() => tab.page.evaluate(() => globalThis.isTold)).toBe(true);
  await tab.submitPassword(server.password);
  await expect(tab.page.locator(".bar-label")).toHaveText("build");
});

test("a notice goes with its terminal, and all go at a sign-out", async ({ tab, server }) => {
  const ids = ["build", "agent"].map((label) => server.command(["new", label, "--detach"]).trim());
  await expect(tab.button("agent")).toBeVisible();
  const { push, has } = await pushing(tab, server);
  await push(ids[0], "build", "done");
  await push(ids[1], "agent", "secret");
  await has(["agent: secret", "build: done"]);
  await tab.call("DELETE", `/api/sessions/${ids[0]}`);
  await has(["agent: secret"]);
  await tab.command("Sign out");
  await has([]);
});

test("notices that arrive together, as on a phone that is back in reach, are all kept", async ({ tab, server }) => {
  const { push, has } = await pushing(tab, server);
  const labels = Array.from({ length: 40 }, (_, index) => `job ${index + 10}`);
  for (const label of labels) await push(label, label, "done");
  await has(labels.map((label) => `${label}: done`));
});

test("with no server the worker shows its own page, which goes on by itself, and it has stored nothing", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, /navigation preload/);
  await tab.worker();
  await tab.run("echo private-$((1+1))");
  await tab.shows("private-2");
  await server.kill();
  await tab.page.evaluate(() => (location.hash = "part"));
  await tab.page.reload();
  await expect(tab.page.getByRole("heading")).toHaveText("Porthole cannot be reached");
  expect(await tab.page.evaluate(async () => [await caches.keys(), await indexedDB.databases()])).toEqual([[], []]);
  await server.start();
  await tab.terminal.waitFor();
  await tab.shows("private-2");
});

test("on iOS the page says that it must be installed first", async ({ server, newBrowser }) => {
  const tab = await newBrowser(PHONE);
  await tab.page.addInitScript(() => delete globalThis.PushManager && (navigator.standalone = false));
  await (await tab.signIn(server.url, server.password)).command("Display settings");
  await expect(tab.page.getByText("Add to Home Screen")).toBeVisible();
});
