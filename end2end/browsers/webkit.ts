import { expect } from "@playwright/test";
import { freePort } from "../support/ports.ts";
import type { Key, Launch, Point } from "./driver.ts";

/** How WebDriver writes the keys that are no character. */
const CODES: Partial<Record<Key, string>> = { Enter: "\uE006", Shift: "\uE008", Control: "\uE009", Escape: "\uE00C", ArrowUp: "\uE013" };

const down = (key: Key) => ({ type: "keyDown", value: CODES[key] ?? key });
const up = (key: Key) => ({ type: "keyUp", value: CODES[key] ?? key });
const move = ({ x, y }: Point) => ({ type: "pointerMove", x: Math.round(x), y: Math.round(y), duration: 0 });
const [PRESS, RELEASE] = ["pointerDown", "pointerUp"].map((type) => ({ type, button: 0 }));

const START_MS = 30_000;

async function request<T>(method: string, url: string, body?: object, signal?: AbortSignal): Promise<T> {
  const answer = await fetch(url, { method, body: body && JSON.stringify(body), signal });
  const { value } = (await answer.json()) as { value: T };
  if (!answer.ok) throw new Error(`${method} ${url}: ${JSON.stringify(value)}`);
  return value;
}

/** Runs in the page once it has loaded: classic WebDriver gives no access to the console. */
function listenForErrors(heard: string[]): void {
  addEventListener("error", (event) => heard.push(event.message));
  addEventListener("unhandledrejection", (event) => heard.push(String(event.reason)));
  addEventListener("securitypolicyviolation", (event) => heard.push(`${event.violatedDirective} refused ${event.blockedURI}`));
  console.error = (...parts: unknown[]) => heard.push(parts.join(" "));
}

/** WebKitGTK's MiniBrowser, over classic WebDriver. */
export const webkit: Launch = async (desktop) => {
  const port = await freePort();
  // The display has no GPU, and drawing as if it had is slower.
  await desktop.spawn("WebKitWebDriver", [`--port=${port}`], { WEBKIT_DISABLE_COMPOSITING_MODE: "1" });
  const root = `http://127.0.0.1:${port}`;
  await expect(() => request("GET", `${root}/status`)).toPass({ timeout: START_MS });

  const proxy = `127.0.0.1:${desktop.proxyPort}`;
  const alwaysMatch = { proxy: { proxyType: "manual", httpProxy: proxy, sslProxy: proxy, noProxy: ["localhost"] } };
  const { sessionId } = await request<{ sessionId: string }>("POST", `${root}/session`, { capabilities: { alwaysMatch } }, AbortSignal.timeout(START_MS));
  const post = <T = void>(path: string, body: object = {}) => request<T>("POST", `${root}/session/${sessionId}/${path}`, body);
  const act = (type: "key" | "pointer", actions: object[]) => post("actions", { actions: [{ type, id: type, actions }] });
  const evaluate = <T>(expression: string) => post<T>("execute/sync", { script: `return ${expression}`, args: [] });
  let earlier: string[] = [];
  const errors = async () => [...earlier, ...(await evaluate<string[]>("window.heardErrors ?? []"))];
  async function navigate(path: string, body?: object): Promise<void> {
    earlier = await errors();
    await post(path, body);
    await evaluate(`(${listenForErrors})(window.heardErrors = [])`);
  }
  return {
    errors,
    goto: (url) => navigate("url", { url }),
    reload: () => navigate("refresh"),
    evaluate,
    type: (text) => act("key", [...text].flatMap((key) => [down(key), up(key)])),
    press: (...keys) => act("key", [...keys.map(down), ...keys.toReversed().map(up)]),
    click: (at) => act("pointer", [move(at), PRESS, RELEASE]),
    drag: (from, to) => act("pointer", [move(from), PRESS, move(to), RELEASE]),
    async chooseFile(selector, path) {
      const [element] = Object.values(await post<Record<string, string>>("element", { using: "css selector", value: selector }));
      await post(`element/${element}/value`, { text: path });
    },
  };
};
