import { NETWORK_ERRORS, expect, test } from "../support/fixtures.ts";

test("rare parts are fetched at first use, and a failure to fetch them harms nothing", async ({ tab, expectedErrors }) => {
  expectedErrors.push(NETWORK_ERRORS, /Failed to fetch/);
  await tab.page.route("**/split_late.wasm", (route) => route.abort(), { times: 1 });
  await tab.button("Settings").click();
  await expect(tab.page.getByText("did not load")).toBeVisible();
  await tab.terminal.click();
  await tab.run("echo still-$((6*7))");
  await tab.shows("still-42");

  await tab.button("Settings").click();
  await expect(tab.page.getByRole("dialog", { name: "Settings" })).toBeVisible();
  await expect(tab.page.getByText("did not load")).toBeHidden();
});
