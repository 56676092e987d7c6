import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { NETWORK_ERRORS, REFUSALS, expect, test as base } from "../support/fixtures.ts";
import { freePort } from "../support/ports.ts";

const VITE = resolve(import.meta.dirname, "../../node_modules/.bin/vite");
/** Names below it are on one site with it, as a real server's apps are. */
const HOST = "shell.example.localhost";

const test = base.extend({
  /** A server that answers with the path, and notes each request. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  app: async ({}, use) => {
    const requests = [];
    const server = createServer((request, answer) => {
      requests.push(request.url);
      answer.setHeader("content-type", "text/html").setHeader("access-control-allow-origin", "*");
      answer.end(`<link rel=icon href=data:,><h1>at ${request.url}</h1>`);
    });
    server.on("upgrade", (request, socket) => requests.push(request.url) && socket.destroy());
    await once(server.listen(0, "127.0.0.1"), "listening");
    await use({ port: server.address().port, requests });
    server.closeAllConnections();
    server.close();
  },
});

const opened = async (tab, click) => (await Promise.all([tab.page.context().waitForEvent("page"), click()]))[0];

test("Vite is noticed, opens with one click, reloads hot, and is waited for while it is down", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, /status of 502/);
  const [port, write] = [await freePort(), (name, text) => writeFileSync(join(server.home, "site", name), text)];
  const code = (word) => `document.querySelector("h1").textContent = "${word}"; import.meta.hot.accept();`;
  server.bash("mkdir site");
  write("index.html", `<link rel="icon" href="data:,"><h1></h1><input><script type="module" src="/main.js"></script>`);
  write("main.js", code("first"));
  await tab.run(`cd site; ${VITE} --port ${port}`);
  await expect(tab.button(`Open port ${port}`)).toBeVisible();
  expect(server.command(["app", "list"])).toContain("no apps");

  const connected = tab.page.context().waitForEvent("console", (message) => message.text().includes("[vite] connected"));
  const page = await opened(tab, () => tab.button(`Open port ${port}`).click());
  await expect(page.getByRole("heading")).toHaveText("first");
  expect([page.url(), await page.evaluate(() => window.opener)]).toEqual([`http://port-${port}.localhost:${server.port}/`, null]);
  await connected;
  await page.getByRole("textbox").fill("kept");
  write("main.js", code("second"));
  await expect(page.getByRole("heading")).toHaveText("second");
  await expect(page.getByRole("textbox")).toHaveValue("kept");

  await tab.terminal.click();
  await tab.page.keyboard.press("Control+c");
  await tab.shows(/ready\$$/);
  await page.evaluate(() => (location.hash = "part"));
  await page.reload();
  await expect(page.getByRole("heading")).toHaveText(`Waiting for port-${port}`);
  await tab.run(`${VITE} --port ${port}`);
  await expect(page.getByRole("heading")).toHaveText("second");
});

test("a link to localhost publishes nothing until the owner says so, and then leads straight there", async ({ tab, server, app }) => {
  await tab.run(`clear; printf '一 localhost:%s/bare\\nhttp://127.0.0.1:%s/whole?a=b\\n' ${app.port} ${app.port}`);
  await tab.shows("whole?a=b\nready$");
  const click = async (text) => {
    const { x, y } = await tab.pointAt(text);
    await tab.page.mouse.move(x, y, { steps: 3 });
    await expect(tab.page.getByRole("tooltip")).toContainText(text);
    await tab.page.mouse.click(x, y);
  };
  await click("/bare");
  const offer = tab.page.getByTestId("port-offer");
  await expect(offer).toContainText(`Port ${app.port}`);
  expect([server.command(["app", "list"]), app.requests]).toEqual(["There are no apps.\n", []]);
  await expect((await opened(tab, () => offer.getByRole("button", { name: "Open" }).click())).getByRole("heading")).toHaveText("at /bare");
  await expect(tab.page.getByRole("link", { name: `port-${app.port}` })).toBeVisible();
  await expect((await opened(tab, () => click("/whole"))).getByRole("heading")).toHaveText("at /whole?a=b");
});

test("each port of a program is on its row for as long as it listens, and none is offered over the terminal", async ({ tab }) => {
  const ports = [await freePort(), await freePort()];
  await tab.run(`python3 -c 'import socket, time; s = [socket.create_server(("127.0.0.1", p)) for p in (${ports})]; time.sleep(99)'`);
  for (const port of ports) await expect(tab.button(`Open port ${port}`)).toBeVisible();
  await expect(tab.page.locator(".stage .banner")).toHaveCount(0);
  await tab.page.keyboard.press("Control+c");
  await expect(tab.page.getByRole("button", { name: "Open port" })).toHaveCount(0);
});

test("the page switches an app to its public host", async ({ tab, server, app }) => {
  server.command(["app", "add", "web", String(app.port)]);
  await tab.command("Apps");
  await tab.page.getByRole("switch", { name: "Public host for web" }).click();
  await expect(tab.page.getByRole("switch", { name: "Public host for web" })).toBeChecked();
  expect(await (await tab.call("GET", "/api/apps")).json()).toMatchObject([{ name: "web", publicHost: true }]);
});

test("an app's address leads through the sign-in and back to its page", async ({ server, app, newBrowser, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  const address = `${server.command(["app", "add", "web", String(app.port)]).trim()}deep?a=b#part`;
  const tab = await newBrowser();
  await Promise.all([tab.page.waitForResponse(/auth-status/), tab.page.goto(address)]);
  await tab.submitPassword(server.password);
  await expect(tab.page.getByRole("heading")).toHaveText("at /deep?a=b");
  expect(tab.page.url()).toBe(address);

  // A navigation from another site comes without the sign-in's cookie.
  await tab.page.context().clearCookies({ name: "_wt_app" });
  await tab.page.evaluate(() => (location.href = "/other"));
  await expect(tab.page.getByRole("heading")).toHaveText("at /other");
  expect(app.requests).toEqual(["/deep?a=b", "/other"]);
});

test("the owner adds an app and shares it, and its removal ends that", async ({ tab, app, newBrowser, expectedErrors }) => {
  expectedErrors.push(REFUSALS);
  await tab.command("Apps");
  await tab.page.getByLabel("Name", { exact: true }).fill("Lab");
  await tab.page.getByLabel("Port", { exact: true }).fill(String(app.port));
  await tab.page.getByRole("button", { name: "Add app" }).click();
  await expect(tab.page.getByRole("dialog")).toContainText(`port ${app.port} · http://lab.localhost`);
  await tab.page.keyboard.press("Escape");

  await tab.command("Share");
  await tab.page.getByLabel("Guest's name").fill("Ada");
  await expect(tab.page.getByRole("checkbox", { name: "lab" })).toBeHidden();
  await tab.page.getByLabel("They may ask for control").check();
  await tab.page.getByRole("checkbox", { name: "lab" }).check();
  await expect(tab.page.getByText("Jupyter amounts to your shell")).toBeVisible();
  await tab.page.getByRole("button", { name: "Create link" }).click();
  const guest = await newBrowser();
  await guest.page.goto(await tab.page.getByTestId("guest-link").textContent());
  await guest.page.getByRole("button", { name: "Join" }).click();
  const page = await opened(guest, () => guest.page.getByRole("link", { name: "lab" }).click());
  await expect(page.getByRole("heading")).toHaveText("at /");

  await tab.page.keyboard.press("Escape");
  await tab.page.getByRole("button", { name: "Manage apps" }).click();
  await tab.page.getByRole("button", { name: "Remove lab" }).click();
  await expect(guest.page.getByRole("link", { name: "lab" })).toBeHidden();
  await page.reload();
  await expect(page.getByText("There is no such app")).toBeVisible();
});

test("an app's script gets nothing from us or from another app, and its cookies sign nobody out", async ({ server, app, newBrowser, expectedErrors }) => {
  expectedErrors.push(/./);
  const site = `http://${HOST}:${server.port}`;
  server.command(["config", "set", "PUBLIC_URL", site]);
  const [evil, other] = ["evil", "other"].map((name) => server.command(["app", "add", name, String(app.port)]).trim());
  const tab = await (await newBrowser()).signIn(site, server.password);
  const page = await tab.page.context().newPage();
  for (const address of [other, evil]) await page.goto(address);
  await expect(page.getByRole("heading")).toHaveText("at /");

  const outcomes = await page.evaluate(
    async ({ site, other, HOST }) => {
      const loads = (tag, src) => new Promise((done) => document.body.append(Object.assign(document.createElement(tag), { src, onload: () => done(true), onerror: () => done(false) })));
      const opens = (url) => new Promise((done) => Object.assign(new WebSocket(url.replace("http", "ws")), { onopen: () => done(true), onerror: () => done(false) }));
      const calls = (url, options) => fetch(url, { credentials: "include", ...options }).then(() => true, () => false);
      const tries = [site + "/api/sessions", other + "secret"].flatMap((url) => [calls(url), calls(url, { mode: "no-cors" }), calls(url, { mode: "no-cors", method: "POST", body: "{}" }), loads("script", url)]);
      const outcomes = await Promise.all([...tries, loads("img", `${site}/favicon.svg`), opens(`${site}/sync`), opens(`${other}socket`)]);
      await Promise.all([loads("iframe", site), loads("iframe", `${other}framed`)]);
      for (const name of ["session", "guest", "temp", "known", "app", "asker"]) for (const path of ["/", "/api"]) document.cookie = `_wt_${name}=planted; Domain=${HOST}; Path=${path}`;
      return outcomes;
    },
    { site, other, HOST },
  );
  expect([outcomes.filter(Boolean), app.requests]).toEqual([[], ["/", "/"]]);
  expect(page.frames().slice(1).map((frame) => frame.url())).toEqual(Array(2).fill("chrome-error://chromewebdata/"));
  expect((await tab.page.context().cookies(site)).filter((it) => it.name.startsWith("_wt_session")).length).toBeGreaterThan(1);
  await tab.reload();
  await tab.run("echo still-$((1+1))");
  await tab.shows("still-2");
  expect(JSON.parse(server.command(["ls", "--json"]))).toHaveLength(1);
  await page.goto(`${other}again`);
  await expect(page.getByRole("heading")).toHaveText("at /again");
});
