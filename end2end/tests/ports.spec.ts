// A browser sends a host's cookies to each of its ports.

import { once } from "node:events";
import { createServer } from "node:http";
import { expect, test } from "../support/fixtures.ts";
import { PROMPT, Server } from "../support/server.ts";
import { invite } from "../support/sharing.ts";

/** The cookies that another port of this host gets from a browser. */
async function overheard(tab) {
  const other = createServer((request, answer) => answer.end(request.headers.cookie)).listen(0, "127.0.0.1");
  await once(other, "listening");
  const page = await tab.page.context().newPage();
  const cookie = await (await page.goto(`http://localhost:${other.address().port}/`)).text();
  await page.close();
  other.close();
  expect(cookie).toContain("_wt_");
  return cookie;
}

async function expectUseless(server, cookie) {
  expect((await fetch(`${server.url}/api/sessions`, { headers: { cookie } })).status).toBe(401);
  expect(await (await fetch(server.url, { headers: { cookie } })).text()).not.toContain("bash 1");
}

test("what another port gets from the owner or a guest opens nothing", async ({ tab, server, newBrowser }) => {
  const guest = await newBrowser();
  await invite(tab, guest, "Guest", false);
  for (const each of [tab, guest]) {
    await expectUseless(server, await overheard(each));
    await each.page.reload();
    await each.shows(PROMPT);
  }
});

test("the page exchanges a whole cookie", async ({ server, newBrowser }) => {
  const tab = await newBrowser();
  await tab.page.request.post("/api/auth/login", { data: { password: server.password } });
  const whole = await overheard(tab);
  await tab.open(server.url);
  await tab.shows(PROMPT);
  await expectUseless(server, whole);
  await expectUseless(server, await overheard(tab));
  await tab.reload();
});

test("two servers on one host name keep their sign-ins", async ({ tab, server }) => {
  const second = new Server();
  try {
    await second.start();
    await tab.signIn(second.url, second.password);
    await tab.button("Sign out").click();
    await tab.button("Sign in").waitFor();
    await tab.open(server.url);
    await tab.shows(PROMPT);
  } finally {
    await second.dispose();
  }
});
