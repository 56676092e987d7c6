import { expect, test } from "../support/fixtures.ts";
import type { Tab, TerminalElement } from "../support/tab.ts";

/** Each dot's kind, and the text of the row that it is drawn beside. */
function dots(tab: Tab): Promise<string[]> {
  return tab.terminal.evaluate((element: TerminalElement) => {
    const { buffer, rows } = element.xterm;
    const area = element.querySelector(".xterm-screen")?.getBoundingClientRect() ?? new DOMRect();
    return [...element.querySelectorAll(".gutter [data-line]")].map((dot) => {
      const { y, height } = dot.getBoundingClientRect();
      const row = Math.floor(((y + height / 2 - area.y) * rows) / area.height);
      return `${dot.className} ${buffer.active.getLine(buffer.active.viewportY + row)?.translateToString(true).slice(7, 17).trim()}`;
    });
  });
}

const topRow = (tab: Tab) => tab.terminal.evaluate(({ xterm: { buffer } }: TerminalElement) => buffer.active.getLine(buffer.active.viewportY)?.translateToString(true));
const clipboard = (tab: Tab) => tab.page.evaluate(() => navigator.clipboard.readText());

test.use({ device: { permissions: ["clipboard-read", "clipboard-write"] } });

test("commands have marks, through a reload, a resize and an upgrade, until the history is cleared", async ({ tab, server, expectedErrors }) => {
  expectedErrors.push(/WebSocket connection to|Failed to load resource: net::/);
  const row = tab.button("bash 1");
  for (const [command, result] of [
    ["printf '%0300d\\n' 1", "✓"],
    ["sh -c 'exit 3'", "✗ 3"],
  ] as const) {
    await tab.run(command);
    await expect(row).toContainText(result + command);
  }
  await tab.run("");
  await tab.run("sleep 999");
  await expect(row.locator(".row-note")).toHaveText("sleep 999");
  const expected = ["done printf '%0", "failed sh -c 'exi", "running sleep 999"];
  await expect.poll(() => dots(tab)).toEqual(expected);

  const { cols } = await tab.grid();
  await tab.page.setViewportSize({ width: 900, height: 600 });
  await expect.poll(async () => (await tab.grid()).cols).toBeLessThan(cols);
  await expect.poll(() => dots(tab)).toEqual(expected);
  server.install();
  await server.restart();
  await tab.page.reload();
  await expect.poll(() => dots(tab)).toEqual(expected);

  await tab.terminal.locator(".gutter .done").click();
  await expect.poll(() => clipboard(tab)).toBe("1".padStart(300, "0"));
  await tab.terminal.click();
  await tab.page.keyboard.press("Control+c");
  await expect(tab.terminal.locator(".gutter .failed")).toHaveCount(2);
  await tab.run("printf '\\e[3J%s\\n' clear''ed");
  await tab.shows(/cleared\nready\$$/);
  // It has printed since, so its own result and mark stay.
  await expect(row.locator(".row-note")).toHaveText("✓");
  await expect(tab.terminal.locator(".gutter [data-line]")).toHaveClass(["done"]);
  await tab.run("clear");
  await tab.shows(/^ready\$$/);
  await expect(row.locator(".row-note")).toHaveText("");
  await expect.poll(() => dots(tab)).toEqual([]);
});

test("jumping goes from prompt to prompt, and the output that is copied is that of the command in view", async ({ tab }) => {
  await tab.command("Copy command output");
  await expect(tab.page.getByText("There is no output to copy")).toBeVisible();
  for (const [command, end] of [
    ["seq 100", "100\n"],
    ["seq 101 200", "200\n"],
    ["printf 'a\\nb'", "b"],
  ] as const) {
    await tab.run(command);
    await tab.shows(`${end}ready$`);
  }
  await tab.page.reload();
  await tab.shows(/seq 100\n[^]*bready\$$/);
  await tab.command("Copy command output");
  await expect.poll(() => clipboard(tab)).toBe("a\nb");

  for (const [key, prompt] of [
    ["K", "seq 101 200"],
    ["K", "seq 100"],
    ["K", "seq 100"],
    ["J", "seq 101 200"],
  ]) {
    await tab.page.keyboard.press(`Control+Shift+${key}`);
    await expect.poll(() => topRow(tab)).toBe(`ready$ ${prompt}`);
  }
  await tab.command("Copy command output");
  await expect.poll(() => clipboard(tab)).toBe(Array.from({ length: 100 }, (_, index) => 101 + index).join("\n"));
  await tab.command("Next prompt");
  await expect.poll(() => dots(tab)).toEqual(["done printf 'a\\"]);
});
