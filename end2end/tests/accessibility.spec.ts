import AxeBuilder from "@axe-core/playwright";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { walk } from "../support/tour.ts";

/** The controls in reach that a finger could miss. A checkbox's target is its label. */
function smallTargets() {
  const controls = [...([...document.querySelectorAll("dialog[open]")].at(-1) ?? document).querySelectorAll("button, input, select, textarea, [role=option]")];
  const targets = controls.filter((it) => !it.closest(".xterm") && it.checkVisibility()).map((it) => (it.type === "checkbox" && it.closest("label")) || it);
  return targets.filter((it) => Math.min(it.offsetWidth, it.offsetHeight) < 44).map((it) => it.outerHTML.slice(0, 120));
}

for (const [isPhone, colorScheme] of [[false, "light"], [true, "dark"]]) {
  test(`no screen has a serious violation${isPhone ? " or a small target on a phone" : " on a desk"}, ${colorScheme}`, async ({ server, newBrowser, expectedErrors }) => {
    test.setTimeout(400_000);
    expectedErrors.push(NETWORK_ERRORS, REFUSALS);
    const faults = [];
    await walk({
      server,
      isPhone,
      open: (device) => newBrowser({ ...device, colorScheme }),
      visit: async (name, page) => {
        // The colours in the rows are the program's.
        const { violations } = await new AxeBuilder({ page }).setLegacyMode().exclude(".xterm-rows").analyze();
        const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
        faults.push(...serious.flatMap(({ id, nodes }) => nodes.map((node) => `${name}: ${id}: ${node.html.slice(0, 120)}`)));
        if (isPhone) faults.push(...(await page.evaluate(smallTargets)).map((html) => `${name}: small: ${html}`));
      },
    });
    expect(faults).toEqual([]);
  });
}
