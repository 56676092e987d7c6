// The guide's lines that add Porthole to each agent, with the real agents.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "../support/fixtures.ts";
import { BINARY } from "../support/server.ts";
import { install } from "./agents.ts";
import { Model } from "./model.ts";

const GUIDE = readFileSync(new URL("../../docs/guides/agents.md", import.meta.url), "utf8").split("\n");
const TOOLS = ["close_terminal", "list_terminals", "open_terminal", "read_terminal", "run_command", "send_input", "wait_for"];
/** A command that has the agent look at its servers, and what it then prints. */
const CHECKS = { claude: ["claude -p hello", "All done."], codex: ["codex mcp list", /porthole +porthole +mcp/], opencode: ["opencode mcp list", /porthole.*connected/] };

for (const [name, [check, printed]] of Object.entries(CHECKS)) {
  test(`${name} takes the guide's line`, async ({ server }) => {
    const model = new Model();
    try {
      const { setup } = install(name, server.home, server.home, await model.start());
      symlinkSync(BINARY, join(server.home, "bin/porthole"));
      server.command(["new", "agent", "--detach"]);
      const line = GUIDE.find((it) => it.startsWith(`${name} mcp add`));
      server.command(["send", "agent", `${setup}; ${line} && ${check}; echo ended with $?`, "--key", "enter"]);
      await expect.poll(() => server.command(["read", "agent"]), { timeout: 90_000 }).toMatch(/ended with \d/);
      expect(server.command(["read", "agent"])).toMatch(printed);
      if (name === "claude") expect([...model.tools].filter((it) => it.includes("porthole")).sort()).toEqual(TOOLS.map((it) => `mcp__porthole__${it}`));
    } finally {
      model.stop();
    }
  });
}
