import { copyFileSync } from "node:fs";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { NETWORK_ERRORS, expect, test } from "../support/fixtures.ts";
import { hold } from "../support/hold.ts";
import { BINARY, PROMPT } from "../support/server.ts";
import { Tab } from "../support/tab.ts";

test("a wrong password is refused, and the right one opens a focused terminal", async ({ server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/status of 401/);
  const tab = await newBrowser();
  const requests = [];
  tab.page.on("request", (request) => requests.push(request.url()));
  await tab.open("/");
  await tab.submitPassword("not the password");
  await expect(tab.page.getByRole("alert")).toContainText("wrong");
  await tab.submitPassword(server.password);
  await tab.shows(PROMPT);
  await tab.page.keyboard.type("echo $((6*7))\n");
  await tab.shows(/^42$/m);
  expect(requests.filter((url) => !url.startsWith(server.url) || url.includes(server.password))).toEqual([]);
});

test("signing in works before the WASM has arrived, and what was typed survives its arrival", async ({ server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/status of 401/, /preloaded using link preload/);
  const tab = await newBrowser();
  const release = await hold(tab.page, "**/*.wasm");
  await tab.page.goto("/", { waitUntil: "domcontentloaded" });
  await tab.submitPassword("not the password");
  await expect(tab.page.getByRole("alert")).toContainText("wrong");
  expect(tab.page.url()).toBe(`${server.url}/`);

  await tab.page.getByLabel("Remember this device").check();
  await tab.page.getByLabel("Password", { exact: true }).fill(server.password.slice(0, 5));
  const started = tab.page.waitForResponse("**/api/auth-status*");
  release();
  await started;
  await tab.page.keyboard.type(`${server.password.slice(5)}\n`);
  await tab.shows(PROMPT);
  expect((await tab.page.context().cookies()).find((it) => it.name === `_wt_session_${server.port}`).expires).toBeGreaterThan(0);
});

test("a click that begins before the WASM arrives, and ends after it, signs in", async ({ server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/preloaded using link preload/);
  const tab = await newBrowser();
  await tab.page.addInitScript(() => {
    const instantiate = WebAssembly.instantiateStreaming;
    globalThis.started = new Promise((done) => (WebAssembly.instantiateStreaming = (...args) => instantiate(...args).finally(() => setTimeout(done))));
  });
  const release = await hold(tab.page, "**/*.wasm");
  await tab.page.goto("/", { waitUntil: "domcontentloaded" });
  await tab.page.getByLabel("Password", { exact: true }).fill(server.password);
  await tab.button("Sign in").hover();
  await tab.page.mouse.down();
  release();
  await tab.page.evaluate(() => globalThis.started);
  await tab.page.mouse.up();
  await tab.shows(PROMPT);
});

test("the form signs in with scripts turned off", async ({ server, newBrowser, expectedErrors }) => {
  expectedErrors.push(/preloaded using link preload/);
  const tab = await newBrowser({ javaScriptEnabled: false });
  await tab.page.goto("/");
  await tab.submitPassword(server.password);
  await expect(tab.page.getByText("turn on JavaScript")).toBeVisible();
  expect(tab.page.url()).toBe(`${server.url}/`);
  expect(await (await tab.page.request.get("/api/auth-status")).json()).toMatchObject({ authenticated: true });
});

test("signing out reaches every tab, and leaves the shell running", async ({ tab, server }) => {
  await tab.run("echo still-$((1+1))");
  const second = new Tab(await tab.page.context().newPage());
  await second.page.goto("/");
  await second.shows("still-2");
  await expect(second.page.getByText("Connected", { exact: true })).toBeVisible();
  await tab.button("Sign out").click();
  await expect(second.page.getByRole("alert")).toContainText("sign-in has ended");
  await expect(tab.page.getByLabel("Password", { exact: true })).toBeFocused();
  await expect(tab.page.getByRole("alert")).toHaveCount(0);
  await tab.submitPassword(server.password);
  await tab.shows("still-2");
});

test("a tab whose sign-in ended while the server was down asks for the password", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS);
  await server.kill();
  server.command(["password", "rotate"]);
  await server.start();
  await expect(tab.page.getByRole("alert")).toContainText("sign-in has ended");
});

test("the binary is the whole site, compressed and cacheable", async ({ server, request }) => {
  const copy = join(server.home, "porthole");
  copyFileSync(BINARY, copy);
  await server.kill();
  execFileSync(copy, ["start", "--port", String(server.port)], { cwd: "/", env: server.env });
  const html = await (await request.get(server.url)).text();
  const paths = new Set(html.match(/(?<=href=")[\w/.-]+\.\w+(?=")/g).map((path) => new URL(path, server.url).pathname));
  expect(paths.size).toBeGreaterThan(6);
  for (const path of paths) {
    const response = await request.get(server.url + path, { headers: { "accept-encoding": "gzip" } });
    expect([path, response.status(), response.headers()["content-encoding"]]).toEqual([path, 200, "gzip"]);
    const again = await request.get(server.url + path, { headers: { "if-none-match": response.headers().etag } });
    expect(again.status()).toBe(304);
  }
});
