// The real agents, from the task to the notice to the answer on a phone. With RECORD set, this renews `recordings/`.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DESK, PHONE } from "../support/devices.ts";
import { expect, test } from "../support/fixtures.ts";
import { install } from "./agents.ts";
import { Model, TASK } from "./model.ts";

const STORIES = {
  claude: { ready: /shortcuts|for agents/, call: "shop · claude-code: approve Bash: touch made-by-agent.txt", button: /^1\. Yes/ },
  codex: { ready: /stand-in.*shop/, call: "shop · codex: codex needs you.", button: /^1\. Yes/ },
  opencode: { ready: /Ask anything/, call: "shop · opencode: opencode has finished, and needs you.", button: undefined },
};

/** Without `script`'s first line and the scratch folder's name, at their lengths. */
function keepRecording(home, name) {
  const output = readFileSync(join(home, "out"), "latin1").replace(/^.*/, name).replaceAll(home.slice(-6), "xxxxxx");
  writeFileSync(new URL(`recordings/${name}.out`, import.meta.url), output, "latin1");
  writeFileSync(new URL(`recordings/${name}.timing`, import.meta.url), readFileSync(join(home, "timing")));
}

test.use({ device: DESK });

for (const [name, { ready, call, button }] of Object.entries(STORIES)) {
  test(`${name} calls at its permission prompt, and is answered from a phone`, async ({ tab: desk, server, webhook, newBrowser }, info) => {
    const [model, project] = [new Model(), join(server.home, "shop")];
    try {
      server.bash("git init -q shop");
      const { setup, command } = install(name, server.home, project, await model.start());
      await desk.run(`${setup}; ${process.env.RECORD ? `script -qf -O ~/out -T ~/timing -c '${command}'` : command}`);
      await expect.poll(() => desk.text(), { timeout: 60_000 }).toMatch(ready);
      await desk.page.keyboard.insertText(TASK);
      await desk.shows(TASK);
      // Codex takes an Enter that comes at once for part of a paste.
      await desk.page.keyboard.press("End", { delay: 300 });
      await desk.page.keyboard.press("Enter");
      await desk.setHidden(true);
      const notice = await webhook.next();
      if (process.env.RECORD) return keepRecording(server.home, name);
      expect(notice.message).toBe(call);

      const phone = await newBrowser(PHONE);
      await phone.open(notice.url);
      await phone.submitPassword(server.password);
      await phone.shows("made-by-agent");
      await expect.poll(async () => (await phone.grid()).cols).toBeLessThan(60);
      await expect(phone.button("Take control")).toHaveCount(0);
      const answer = button ? phone.page.getByRole("button", { name: button }) : phone.button("Enter");
      await answer.waitFor();
      await phone.page.screenshot({ path: info.outputPath("question.png") });
      expect(webhook.notices).toHaveLength(1);
      await answer.tap();
      await expect.poll(() => existsSync(join(project, "made-by-agent.txt"))).toBe(true);
      await phone.shows("All done.");
    } finally {
      model.stop();
      // Codex leaves daemons behind.
      server.bash("for it in $(grep -lsz \"^ANTHROPIC_API_KEY=\" /proc/[0-9]*/environ | xargs -r grep -lszx \"HOME=$HOME\"); do kill -9 ${it//[^0-9]/} || :; done");
    }
  });
}
