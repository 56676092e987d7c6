// The three coding agents, each set up in a scratch home to use a stand-in model. Their settings for notices stay as they come.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

const MODULES = resolve(import.meta.dirname, "../../.tools/agents/node_modules");
const KEY = "sk-ant-for-a-stand-in-00000000000000000";

interface Agent {
  program: string;
  flags?: string;
  /** By their paths in the home folder. */
  files(model: string, project: string): Record<string, string>;
}

export const AGENTS: Record<string, Agent> = {
  claude: {
    program: "@anthropic-ai/claude-code-linux-x64/claude",
    flags: "--permission-mode default",
    files: (_, project) => ({
      ".claude.json": JSON.stringify({
        hasCompletedOnboarding: true,
        customApiKeyResponses: { approved: [KEY.slice(-20)] },
        projects: { [project]: { hasTrustDialogAccepted: true } },
      }),
    }),
  },
  codex: {
    program: "@openai/codex-linux-x64/vendor/x86_64-unknown-linux-musl/bin/codex",
    files: (model, project) => ({
      ".codex/config.toml": [
        'model = "stand-in"\nmodel_provider = "local"\napproval_policy = "on-request"\nsandbox_mode = "read-only"\ncheck_for_update_on_startup = false',
        "[analytics]\nenabled = false\n[features]\nplugins = false\napps = false",
        `[model_providers.local]\nname = "local"\nbase_url = "${model}/v1"\nwire_api = "responses"\nenv_key = "ANTHROPIC_API_KEY"`,
        `[projects."${project}"]\ntrust_level = "trusted"\n`,
      ].join("\n"),
    }),
  },
  opencode: {
    program: "opencode-linux-x64/bin/opencode",
    files: (model) => ({
      ".config/opencode/opencode.json": JSON.stringify({
        model: "anthropic/stand-in",
        small_model: "anthropic/stand-in",
        enabled_providers: ["anthropic"],
        provider: { anthropic: { options: { baseURL: `${model}/v1`, apiKey: KEY }, models: { "stand-in": {} } } },
        permission: { bash: "ask" },
        share: "disabled",
      }),
    }),
  },
};

/** Gives a line of bash that readies a shell in `project`, and the command that then starts the agent. */
export function install(name: string, home: string, project: string, model: string): { setup: string; command: string } {
  const agent = AGENTS[name];
  if (!agent) throw new Error(`there is no agent ${name}`);
  for (const [path, content] of Object.entries({ ...agent.files(model, project), "bin/.keep": "" })) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    writeFileSync(join(home, path), content);
  }
  symlinkSync(join(MODULES, agent.program), join(home, "bin", name));
  const off = "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC CLAUDE_CODE_DISABLE_OFFICIAL_MARKETPLACE_AUTOINSTALL OPENCODE_DISABLE_AUTOUPDATE OPENCODE_DISABLE_MODELS_FETCH OPENCODE_DISABLE_LSP_DOWNLOAD OPENCODE_DISABLE_DEFAULT_PLUGINS";
  // Whatever else they try to reach goes to the stand-in, which refuses it.
  const services = `ANTHROPIC_BASE_URL=${name === "claude" ? model : ""} ANTHROPIC_API_KEY=${KEY} HTTPS_PROXY=${model} HTTP_PROXY=${model} NO_PROXY=127.0.0.1,localhost`;
  return { setup: `cd ${project}; export PATH=~/bin:$PATH ${services} ${off.replaceAll(" ", "=1 ")}=1; clear`, command: `${name} ${agent.flags ?? ""}` };
}
