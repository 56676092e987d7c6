import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "../support/fixtures.ts";
import { Tab } from "../support/tab.ts";

/** Prints `setup`, then records all that reaches the program until it reads a full stop. */
function recorder(server, setup, whenTold = "") {
  const script = `stty raw -echo; printf '${setup}'; printf 'listening\\r\\n'; mkfifo go
    (read < go; printf '${whenTold}'; printf 'asked\\r\\n') &
    IFS= read -r -d . heard; printf %s "$heard" > heard; stty sane; rm go; echo recorded`;
  writeFileSync(join(server.home, "record.sh"), script);
  return {
    tell: () => writeFileSync(join(server.home, "go"), "\n"),
    heard: () => readFileSync(join(server.home, "heard"), "utf8"),
  };
}

for (const viewers of [1, 3]) {
  test(`queries get one answer each with ${viewers} in a browser`, async ({ tab, server }) => {
    const tabs = [tab];
    while (tabs.length < viewers) {
      tabs.push(new Tab(await tab.page.context().newPage()));
      await tabs.at(-1).page.goto("/");
      await tabs.at(-1).shows("ready");
    }
    const { tell, heard } = recorder(server, "", "\\e[6n\\e[c\\e]11;?\\a\\e[>c\\e[5n\\e[?6n\\e[?7$p\\e[4$p\\eP$qm\\e\\\\\\e]4;1;?\\a\\e]10;?\\a\\e]12;?\\a");
    await tab.run("bash record.sh");
    await tab.shows("listening");
    tell();
    for (const each of tabs) await each.shows("asked");
    await tab.page.keyboard.type(".");
    await tab.shows("recorded");
    const starts = heard().split("\x1b").slice(1).filter((part) => part !== "\\").map((part) => part.replace(/rgb:.*|\d+;\d+(?=R)/, ""));
    expect(starts).toEqual(["[R", "[?62;4;22c", "]11;", "[>0;276;0c", "[0n", "[?R", "[?7;1$y", "[4;2$y", "P1$r0m", "]4;1;", "]10;", "]12;"]);
    for (const each of tabs) await expect(each.page.getByText("typing was not sent")).toHaveCount(0);
  });
}

test("attaching and reloading write nothing to the program but focus reports, ring no bell and copy nothing", async ({ tab, server }) => {
  const { tell, heard } = recorder(server, "\\e[?1004h\\e[?1003h\\e[?2004h\\a\\e]52;c;aGk=\\a\\e[5n");
  await tab.run("bash record.sh");
  await tab.shows("listening");
  await tab.page.context().addInitScript(() => {
    globalThis.effects = [];
    Object.defineProperty(HTMLElement.prototype, "xterm", {
      set(xterm) {
        Object.defineProperty(this, "xterm", { value: xterm });
        xterm.onBell(() => globalThis.effects.push("bell"));
        xterm.parser.registerOscHandler(52, () => globalThis.effects.push("clipboard"));
      },
    });
  });
  const other = new Tab(await tab.page.context().newPage());
  await other.page.goto("/");
  // If it attached during the reload, it would take control.
  await other.shows("listening");
  await tab.page.reload();
  for (const each of [other, tab]) {
    await each.shows("listening");
    expect(await each.page.evaluate(() => globalThis.effects)).toEqual([]);
    expect(await each.terminal.evaluate((it) => it.xterm.modes)).toMatchObject({ sendFocusMode: true, mouseTrackingMode: "any", bracketedPasteMode: true });
  }
  tell();
  await tab.page.keyboard.type(".");
  await tab.shows("recorded");
  expect(heard().replaceAll("\x1b", "")).toBe("[0n[I");
});

test("a reload brings back the whole history, colours and wraps included", async ({ tab }) => {
  await tab.run(`seq 1 4000 | awk '{ printf "\\033[3%dm%d %0" ($1 % 170) "d\\033[m 中\\n", $1 % 8, $1, 0 }'; echo end-$((1+1))`);
  await tab.shows(/^1 0 中$[^]*end-2\nready\$$/m);
  const cells = () =>
    tab.terminal.evaluate(({ xterm: { buffer } }) =>
      Array.from({ length: buffer.active.length }, (_, y) => buffer.active.getLine(y))
        .map((line) => `${+line.isWrapped} ${line.getCell(0).getFgColor()} ${line.translateToString(true)}`)
        .join("\n"),
    );
  const before = await cells();
  await tab.page.reload();
  await tab.shows("end-2");
  await expect.poll(async () => (await cells()) === before).toBe(true);
});

test("a character arrives whole wherever it is split, in a long history too", async ({ tab }) => {
  await tab.run("stty -echo; printf 'a\\xe2\\x80'; read; printf '\\xa6b\\n'");
  await tab.shows(/^a$/m);
  await tab.page.keyboard.press("Enter");
  await tab.shows(/^a…b$/m);

  await tab.run("yes $(printf '…%.0s' {1..90}) | head -5000; echo end-$((1+1))");
  await tab.shows("end-2");
  await tab.page.reload();
  await expect.poll(async () => (await tab.text()).match(/^…{90}$/gm)?.length).toBe(5000);
});

test("erasing from the last cell of a screen without history does not freeze it", async ({ tab }) => {
  await tab.run("printf '\\e[?1049h\\ngone\\e[999;999H\\e[1J\\e[Hafter\\e[2;1H'; read");
  await tab.shows(/^after$/);
});
