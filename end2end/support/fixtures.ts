import { type BrowserContext, type BrowserContextOptions, test as base, expect } from "@playwright/test";
import { Relay } from "./relay.ts";
import { Server } from "./server.ts";
import { Tab } from "./tab.ts";
import { Webhook } from "./webhook.ts";

/** What Chromium itself logs when a connection is down. */
export const NETWORK_ERRORS = /WebSocket connection to|Failed to load resource: net::/;

/** What it logs for an answer that is not a success. */
export const REFUSALS = /the server responded with a status of 4/;

interface Fixtures {
  /** Environment variables for the server. */
  settings: Record<string, string>;
  server: Server;
  relay: Relay;
  /** It is the server's `NOTIFY_URL`. */
  webhook: Webhook;
  /** Console errors that a test provokes on purpose. Any other fails it, CSP violations included. */
  expectedErrors: RegExp[];
  /** Opens a blank tab in a browser of its own. */
  newBrowser: (options?: BrowserContextOptions) => Promise<Tab>;
  /** What kind of browser `tab` is in. */
  device: BrowserContextOptions;
  /** Signed in, at a prompt, with the size of the window. */
  tab: Tab;
}

export const test = base.extend<Fixtures>({
  settings: [{}, { option: true }],
  server: async ({ settings }, use) => {
    const server = new Server(settings);
    try {
      await use(await server.start());
    } finally {
      await server.dispose();
    }
  },
  webhook: async ({ server }, use) => {
    const webhook = new Webhook();
    server.command(["config", "set", "NOTIFY_URL", await webhook.start()]);
    await use(webhook);
    webhook.stop();
  },
  relay: async ({ server }, use) => {
    const relay = await Relay.to(server.port);
    await use(relay);
    relay.close();
  },
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  expectedErrors: async ({}, use) => use([]),
  newBrowser: async ({ browser, server, expectedErrors }, use) => {
    const contexts: BrowserContext[] = [];
    const errors: string[] = [];
    await use(async (options) => {
      const context = await browser.newContext({ baseURL: server.url, ...options });
      contexts.push(context);
      context.on("console", (message) => ["error", "warning"].includes(message.type()) && errors.push(message.text()));
      context.on("weberror", (error) => errors.push(error.error().stack || error.error().message));
      return new Tab(await context.newPage());
    });
    await Promise.all(contexts.map((context) => context.close()));
    expect(errors.filter((error) => !expectedErrors.some((pattern) => pattern.test(error)))).toEqual([]);
  },
  device: [{}, { option: true }],
  tab: async ({ server, newBrowser, device }, use) => {
    const tab = await newBrowser(device);
    await tab.signIn(server.url, server.password);
    await use(await tab.fitted());
  },
});

export { expect };
