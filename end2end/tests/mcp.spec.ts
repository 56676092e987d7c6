// `porthole mcp` with the official clients, and what the owner sees of an agent's terminals.
import { Client as PresentClient } from "@modelcontextprotocol/client";
import { StdioClientTransport as PresentTransport } from "@modelcontextprotocol/client/stdio";
import { Client as EarlierClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as EarlierTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { PHONE } from "../support/devices.ts";
import { test as base, expect } from "../support/fixtures.ts";
import { BINARY } from "../support/server.ts";

const INFO = { name: "helper", version: "1" };
const REVISIONS = {
  "2026-07-28": () => [new PresentClient(INFO, { versionNegotiation: { mode: { pin: "2026-07-28" } } }), PresentTransport],
  "2025-11-25": () => [new EarlierClient(INFO), EarlierTransport],
};

const test = base.extend({
  connect: async ({ server }, use) => {
    const clients = [];
    await use(async (revision = "2026-07-28", flags = []) => {
      const [client, Transport] = REVISIONS[revision]();
      clients.push(client);
      await client.connect(new Transport({ command: BINARY, args: ["mcp", ...flags], env: server.env, cwd: server.home }));
      const attempt = (name, args = {}) => client.callTool({ name, arguments: args });
      const call = async (name, args) => {
        const result = await attempt(name, args);
        expect(result.isError, result.content[0].text).toBeFalsy();
        return result.structuredContent;
      };
      const refusal = async (name, args) => {
        const result = await attempt(name, args);
        expect(result.isError).toBe(true);
        return result.content[0].text;
      };
      return { tools: (await client.listTools()).tools, attempt, call, refusal };
    });
    await Promise.all(clients.map((client) => client.close()));
  },
});

for (const revision of Object.keys(REVISIONS)) {
  test(`a client of ${revision} does a whole job`, async ({ connect }) => {
    const { tools, call, refusal } = await connect(revision);
    expect(Object.fromEntries(tools.map(({ name, annotations }) => [name, annotations.readOnlyHint ? "reads" : annotations.destructiveHint]))).toEqual({
      list_terminals: "reads", read_terminal: "reads", wait_for: "reads", open_terminal: true, run_command: true, send_input: true, close_terminal: true,
    });
    expect(tools.find(({ name }) => name === "run_command").inputSchema.required).toEqual(["terminal", "command"]);
    const terminal = "job";
    expect(await call("open_terminal", { label: terminal, env: { WORD: "hello" } })).toMatchObject({ openedBy: "helper by MCP" });
    expect(await call("run_command", { terminal, command: "echo $WORD; false" })).toMatchObject({ output: "hello\n", exitCode: 1, truncated: false });
    const long = await call("run_command", { terminal, command: "seq 100000" });
    expect([long.truncated, long.output.length, long.output.slice(-7), long.note]).toEqual([true, 24_000, "100000\n", expect.stringContaining("cut off")]);

    const command = "read -p 'Name? ' it; echo hi $it";
    const { runId, stillRunning } = await call("run_command", { terminal, command, timeoutSeconds: 0 });
    expect(stillRunning).toBe(true);
    expect(await call("wait_for", { terminal, status: ["blocked"] })).toMatchObject({ met: true, terminal: { message: "Name?" } });
    const { serial } = await call("send_input", { terminal, text: "Ada", keys: ["enter"] });
    expect((await call("wait_for", { terminal, status: ["done"], after: serial })).met).toBe(true);
    expect(await call("run_command", { terminal, command, runId })).toMatchObject({ output: "Name? Ada\nhi Ada\n", exitCode: 0 });
    expect((await call("read_terminal", { terminal })).text).toContain("hi Ada");

    expect(await refusal("read_terminal", { terminal: "jbo" })).toMatch(/nearest labels: "job".*list_terminals/);
    expect(await refusal("run_command", { terminal })).toContain("missing field `command`");
    await call("close_terminal", { terminal });
    expect((await call("list_terminals")).terminals).toEqual([]);
  });
}

test("--read-only offers only the tools that read, and takes no other", async ({ connect, server }) => {
  const { tools, attempt } = await connect(undefined, ["--read-only"]);
  expect(tools.map(({ name }) => name)).toEqual(["list_terminals", "read_terminal", "wait_for"]);
  await expect(attempt("open_terminal")).rejects.toThrow("no such tool");
  expect(server.command(["ls", "--json"])).toBe("[]\n");
});

test("it never answers for the owner", async ({ connect, server }) => {
  const { call, refusal } = await connect();
  for (const [terminal, question] of [["permission", String.raw`printf '\033]7501;state=blocked:kind=permission\a'`], ["auth", "stty -echo; printf Password:"]]) {
    await call("open_terminal", { label: terminal, command: ["sh", "-c", `${question}; head -1 >${terminal}`] });
    expect((await call("wait_for", { terminal, status: ["blocked"] })).terminal.blockedOn).toBe(terminal);
    expect(await refusal("send_input", { terminal, text: "agent", keys: ["enter"] })).toContain("only the owner may answer");
    server.command(["send", terminal, "owner", "--key", "enter"]);
    await call("wait_for", { terminal, exit: true });
    expect(server.bash(`cat ${terminal}`)).toBe("owner\n");
  }
});

test("it leaves alone the terminal that it runs in, even with its variables gone", ({ server }) => {
  const request = (id, method, params) => JSON.stringify({ jsonrpc: "2.0", id, method, params });
  const calls = [["send_input", { text: "x" }], ["run_command", { command: "true" }], ["close_terminal", {}]];
  const lines = [
    request(0, "initialize", { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: INFO }),
    request(undefined, "notifications/initialized"),
    ...calls.map(([name, rest], index) => request(index + 1, "tools/call", { name, arguments: { terminal: "own", ...rest } })),
  ];
  server.bash(`echo '${lines.join("\n")}' >requests`);
  server.command(["new", "own", "--detach"]);
  const answers = server.command(["run", "own", "--", `env -i HOME=$HOME ${BINARY} mcp <~/requests`]);
  expect(answers.match(/"text":"That is the terminal that you yourself run in/g)).toHaveLength(calls.length);
});

test("the owner sees who opened a terminal, types its password on a phone, and can take control", async ({ connect, server, webhook, newBrowser }) => {
  const [{ call, refusal }, terminal] = [await connect(), "deploy"];
  await call("open_terminal", { label: terminal });
  const [notice, run] = [webhook.next(), call("run_command", { terminal, command: 'read -sp "Password: " it; echo "${#it} letters"' })];
  const phone = await newBrowser(PHONE);
  await phone.open((await notice).url);
  await phone.submitPassword(server.password);
  await expect(phone.page.getByText("opened by: helper by MCP")).toBeVisible();
  await phone.page.locator("input[data-1p-ignore]").fill("hunter2");
  await phone.page.keyboard.press("Enter");
  expect(await run).toMatchObject({ output: "Password: 7 letters\n", exitCode: 0 });
  await phone.terminal.tap();
  await phone.run("echo mine");
  await phone.shows("mine\n");
  expect(await refusal("run_command", { terminal, command: "true" })).toMatch(/control.*You cannot take control/);
});

test("`porthole open` shows the file at its line", async ({ tab, server }) => {
  server.bash("mkdir src; seq -f 'line %g' 99 >src/a.txt");
  await tab.run(`cd src; ${BINARY} open a.txt:42`);
  await expect(tab.page.locator(".cm-activeLine")).toHaveText("line 42");
});
