// Reviewing what has changed, at a desk and on a phone.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { DESK, PHONE } from "../support/devices.ts";
import { REFUSALS, expect, test } from "../support/fixtures.ts";

const panel = (tab) => tab.page.getByRole("region", { name: "Changes" });
const files = (tab) => panel(tab).locator(".change-name");

async function scene(tab, server) {
  server.bash(String.raw`git init -q -b main shop; cd shop; seq -f 'let v%g = "old value";' 200 > main.rs`);
  writeFileSync(join(server.home, "shop/logo.png"), await tab.page.screenshot({ clip: { x: 0, y: 0, width: 20, height: 20 } }));
  server.bash("cd shop; git add -A; git -c user.name=a -c user.email=a@example.com commit -qm c; sed -i '100s/old/<b>new/' main.rs; echo a > '<i>.txt'");
  writeFileSync(join(server.home, "shop/logo.png"), await tab.page.screenshot({ clip: { x: 0, y: 0, width: 40, height: 20 } }));
  await tab.run("cd shop");
  await tab.button("Changes").click();
  await expect(files(tab)).toHaveText(["<i>.txt", "logo.png", "main.rs"]);
}

test.describe("at a desk", () => {
  test.use({ device: DESK });

  test("a diff is side by side with colours and marks, unfolds, follows the disk, and loses its tick", async ({ tab, server }) => {
    await scene(tab, server);
    await tab.button("logo.png").click();
    await expect.poll(() => panel(tab).locator("img").evaluateAll((all) => all.map((it) => it.naturalWidth))).toEqual([20, 40]);
    await tab.button("main.rs").click();
    await expect(panel(tab).locator("mark")).toHaveText(["old", "<b>new"]);
    await expect(panel(tab).locator(".added .tok-keyword")).toHaveText("let");
    expect((await tab.button("Removed line 100").boundingBox()).y).toBe((await tab.button("Added line 100").boundingBox()).y);
    await expect(tab.button("Line 90")).toHaveCount(0);
    await tab.button("Show 96 unchanged lines").click();
    await expect(tab.button("Line 90")).toHaveCount(2);

    for (const name of ["main.rs", "<i>.txt"]) await tab.page.getByLabel(`Reviewed: ${name}`).check();
    server.bash("cd shop; echo more >> main.rs; touch new");
    await expect(files(tab)).toHaveCount(4);
    await expect(tab.page.getByLabel("Reviewed: main.rs")).not.toBeChecked();
    await expect(tab.page.getByLabel("Reviewed: <i>.txt")).toBeChecked();
    await tab.button("Added line 201").click();
    await tab.button("Open in the editor").click();
    await expect(tab.page.locator(".cm-activeLine")).toHaveText("more");
    await tab.button("Back to the folder").click();
    await expect(tab.entry("main.rs").getByTitle("Modified")).toBeVisible();
  });

  test("outside a repository it says so", async ({ tab }) => {
    await tab.command("Changes");
    await expect(panel(tab)).toContainText("in no git repository");
  });
});

test.describe("on a phone", () => {
  test.use({ device: PHONE });

  test("comments outlast a reload and a refusal, and are pasted without being run", async ({ tab, server, expectedErrors }) => {
    expectedErrors.push(REFUSALS);
    await scene(tab, server);
    await tab.button("main.rs").tap();
    await tab.button("Pick lines to comment on").tap();
    await tab.button("Added line 100").tap();
    expect((await tab.button("Added line 100").boundingBox()).x).toBe((await tab.button("Removed line 100").boundingBox()).x);
    await tab.button("Line 101").tap();
    await tab.page.getByLabel("Comment", { exact: true }).fill("touch ran\nplease");
    await tab.reload();
    await tab.run("cat");
    await tab.shows(/cat$/);
    await tab.button("Changes").tap();
    await tab.button("Send").tap();
    await expect(panel(tab).getByRole("alert")).toContainText("bracketed paste");
    const [{ id }] = await (await tab.call("GET", "/api/sessions")).json();
    server.bash(`pkill -x -P ${(await (await tab.call("GET", `/api/sessions/${id}/info`)).json()).pid} cat`);
    await tab.shows(/ready\$$/);
    await tab.button("Send").tap();
    await expect(panel(tab)).toHaveCount(0);
    await tab.shows(/ready\$ main\.rs:100-101\n# let v100 = "<b>new value";\n# let v101 = "old value";\ntouch ran\nplease$/);
    expect(server.bash("ls shop")).not.toContain("ran");
  });
});
