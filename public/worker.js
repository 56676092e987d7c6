// Shows notices, and a page of its own when there is no network. It stores nothing.
/* global self, fetch, Response, URL */

const { registration, clients } = self;

const OFFLINE = `<!DOCTYPE html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<script>setTimeout(() => location.reload(), 3000)</script><title>Porthole</title><link rel="icon" href="data:,">
<style>:root{color-scheme:light dark}body{display:grid;place-content:center;min-height:90vh;margin:0 auto;padding:0 24px;max-width:26em;
font:15px/1.5 system-ui,sans-serif;text-align:center;color:light-dark(#1f2328,#d7dce2);background:light-dark(#fff,#111418)}h1{margin:0;font-size:19px;font-weight:600}</style>
<main><h1>Porthole cannot be reached</h1><p>Check your connection. Your shells go on without you, and this page tries again by itself.</p></main></html>`;

let lastTurn = Promise.resolve();
/** The terminals that a page last said need the owner. */
let reported = [];

/** Chromium forgets a notice that is on its way to the screen while they are listed, so each task waits for the one before. */
function inTurn(task) {
  const turn = lastTurn.then(task);
  lastTurn = turn.catch(() => {});
  return turn;
}

/** The terminals that wait are those with a notice on show, and those that the page has reported. */
async function count(calling, seen = []) {
  reported = calling ?? reported.filter((id) => !seen.includes(id));
  const waiting = new Set(reported);
  for (const notice of await registration.getNotifications()) {
    if (seen.includes(notice.tag)) notice.close();
    else if (notice.tag) waiting.add(notice.tag);
  }
  await self.navigator.setAppBadge?.(waiting.size).catch(() => {});
}

/** A browser wants a notice for each push unless its page is in sight. So a silent one takes the old one's place, for a moment. */
async function takeBack(title, body, tag) {
  await count(undefined, [tag]);
  if ((await clients.matchAll({ type: "window", includeUncontrolled: true })).some((it) => it.visibilityState === "visible")) return;
  await registration.showNotification(title, { body, icon: "icon-192.png", silent: true });
  const isIt = (notice) => notice.silent && !notice.tag;
  self.setTimeout(() => inTurn(async () => (await registration.getNotifications()).filter(isIt).forEach((notice) => notice.close())), 1000);
}

/** They hold terminals' text. */
async function forget() {
  await count([], (await registration.getNotifications()).map((notice) => notice.tag));
}

async function open(terminal) {
  const page = (await clients.matchAll({ type: "window", includeUncontrolled: true })).find((it) => it.url.split(/[?#]/)[0] === registration.scope);
  page?.postMessage(terminal);
  await (page?.focus() ?? clients.openWindow(terminal ? `./?terminal=${encodeURIComponent(terminal)}` : "./"));
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(registration.navigationPreload?.enable()));

self.addEventListener("fetch", (event) => {
  const { mode, method, url } = event.request;
  if (mode !== "navigate" || method !== "GET") return;
  // The browser has sent the request already, as it would without us. A second one would lack its cookies' context.
  const answer = event.preloadResponse.then((preloaded) => preloaded ?? fetch(event.request));
  const isPage = new URL(url).pathname === new URL(registration.scope).pathname;
  event.respondWith(isPage ? answer.catch(() => new Response(OFFLINE, { headers: { "content-type": "text/html" } })) : answer);
});

self.addEventListener("push", (event) => {
  const { title, body, sessionId, settled } = event.data.json();
  if (settled) return event.waitUntil(inTurn(() => takeBack(title, body, sessionId)));
  const options = { body, icon: "icon-192.png", tag: sessionId ?? "", renotify: !!sessionId };
  event.waitUntil(inTurn(() => registration.showNotification(title, options).then(() => count())));
});

self.addEventListener("notificationclick", (event) => {
  const { notification } = event;
  notification.close();
  const work = Promise.all([open(notification.tag), inTurn(() => count(undefined, [notification.tag]))]);
  event.waitUntil(work);
});

self.addEventListener("notificationclose", (event) => event.waitUntil(inTurn(() => count())));

self.addEventListener("message", (event) => {
  const { title, options, calling, seen, forgets } = event.data;
  if (forgets) return event.waitUntil(inTurn(forget));
  event.waitUntil(inTurn(() => (options ? registration.showNotification(title, options) : count(calling, seen))));
});
