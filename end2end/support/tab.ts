import { type APIResponse, type Locator, type Page, type WebSocket, type Worker, expect } from "@playwright/test";
import { PROMPT } from "./server.ts";
import { type TerminalElement, bufferText, cellOf, gridSize } from "./xterm.ts";

export type { TerminalElement };

/** One browser tab with Porthole in it. */
export class Tab {
  readonly terminal: Locator;
  readonly rows: Locator;

  constructor(readonly page: Page) {
    this.terminal = page.getByTestId("terminal");
    this.rows = page.getByRole("navigation", { name: "Terminals" }).locator(".row-label");
  }

  /** Calls the API with this browser's sign-in, which takes the page's key beside its cookies. */
  async call(method: string, path: string, data?: object): Promise<APIResponse> {
    const headers = { "porthole-page": await this.page.evaluate<string>("pageKey()") };
    return this.page.request.fetch(path, { method, headers, data });
  }

  button(name: string): Locator {
    return this.page.getByRole("button", { name, exact: true });
  }

  /** Returns when the app has replaced the server's HTML, so that it is the app's form that gets used. */
  async open(url: string): Promise<void> {
    await this.page.goto(url);
    await this.page.locator("body:not([data-boot])").waitFor({ state: "attached" });
  }

  async submitPassword(password: string): Promise<void> {
    await this.page.getByLabel("Password", { exact: true }).fill(password);
    await this.button("Sign in").click();
  }

  async signIn(url: string, password: string): Promise<this> {
    await this.open(url);
    await this.submitPassword(password);
    await this.shows(PROMPT);
    return this;
  }

  /** Returns when the terminal shows something again, and has the focus. */
  async reload(): Promise<void> {
    await this.page.reload();
    await this.shows(/\S/);
    await expect(this.terminal.locator("textarea")).toBeFocused();
  }

  text(): Promise<string> {
    return this.terminal.evaluate(bufferText);
  }

  async shows(expected: string | RegExp): Promise<void> {
    await expect.poll(() => this.text()).toMatch(expected);
  }

  grid(): Promise<{ cols: number; rows: number }> {
    return this.terminal.evaluate(gridSize);
  }

  /** A browser's first terminal starts at 80×24, and can show its prompt before it has the window's size. */
  async fitted(): Promise<this> {
    await expect.poll(() => this.grid()).not.toEqual({ cols: 80, rows: 24 });
    return this;
  }

  /** Stops the clock that `page.clock.install` gave the page. That fails if the chosen time has passed meanwhile. */
  async stopClock(): Promise<void> {
    await expect(async () => this.page.clock.pauseAt(await this.page.evaluate(() => Date.now() + 1000))).toPass();
  }

  /** As when the user turns to another tab, or a phone locks. */
  async setHidden(hidden: boolean): Promise<void> {
    await this.page.evaluate((hidden) => {
      Object.defineProperty(document, "hidden", { configurable: true, value: hidden });
      document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
    }, hidden);
  }

  /** The next socket that the page opens with `path` in its address. */
  nextSocket(path: string): Promise<WebSocket> {
    return this.page.waitForEvent("websocket", (socket) => socket.url().includes(path));
  }

  /** The service worker, once it is active. */
  async worker(): Promise<Worker> {
    await this.page.evaluate(() => navigator.serviceWorker.ready);
    return this.page.context().serviceWorkers()[0] ?? this.page.context().waitForEvent("serviceworker");
  }

  /** Types a line wherever the focus is. */
  async run(command: string): Promise<void> {
    await this.page.keyboard.insertText(command);
    await this.page.keyboard.press("Enter");
  }

  /** Runs an action from the command palette. */
  async command(name: string): Promise<void> {
    await this.button("Commands").click();
    await this.page.getByRole("option").getByText(name, { exact: true }).click();
  }

  /** A row of the file panel. */
  entry(name: string): Locator {
    return this.page.getByRole("option", { name, exact: true });
  }

  pointAt(text: string): Promise<{ x: number; y: number }> {
    return this.terminal.evaluate(cellOf, text);
  }

  /** Starts a program that prints `setup` and then shows each byte that it gets, as `cat -v` does. */
  async echoKeys(setup = ""): Promise<void> {
    await this.run(`clear; stty raw -echo; printf '${setup}%s:' "keys"; cat -vT`);
    await this.shows("keys:");
  }

  async paste(text: string): Promise<void> {
    await this.terminal.evaluate(({ xterm }: TerminalElement, text) => xterm.paste(text), text);
  }
}
