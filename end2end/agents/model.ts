import { once } from "node:events";
import { type IncomingMessage, type ServerResponse, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

/** The task that makes the model run `COMMAND`. */
export const TASK = "MAKEFILE";
export const COMMAND = "touch made-by-agent.txt";
/** Long enough for an agent to be seen at work. */
const THINKING_MS = 4000;

interface Conversation {
  stream?: boolean;
  tools?: { name?: string }[];
  /** Anthropic's API has the first, and OpenAI's the second. */
  messages?: { role: string }[];
  input?: object[];
}

type Event = [type: string, fields: object];

function asAnthropic(shell: string | undefined): Event[] {
  const message = { id: `msg_${Date.now()}`, type: "message", role: "assistant", model: "stand-in", content: [], usage: { input_tokens: 1, output_tokens: 1 } };
  const [content_block, delta] = shell
    ? [{ type: "tool_use", id: `toolu_${Date.now()}`, name: shell, input: {} }, { type: "input_json_delta", partial_json: JSON.stringify({ command: COMMAND, description: "Make it" }) }]
    : [{ type: "text", text: "" }, { type: "text_delta", text: "All done." }];
  return [
    ["message_start", { message }],
    ["content_block_start", { index: 0, content_block }],
    ["content_block_delta", { index: 0, delta }],
    ["content_block_stop", { index: 0 }],
    ["message_delta", { delta: { stop_reason: shell ? "tool_use" : "end_turn" }, usage: { output_tokens: 1 } }],
    ["message_stop", {}],
  ];
}

function asOpenAi(runs: boolean): Event[] {
  const call = { cmd: COMMAND, sandbox_permissions: "require_escalated", justification: "Make it?" };
  const response = { id: `resp_${Date.now()}` };
  const item = runs
    ? { type: "function_call", call_id: `call_${Date.now()}`, name: "exec_command", arguments: JSON.stringify(call) }
    : { type: "message", role: "assistant", id: `m${Date.now()}`, content: [{ type: "output_text", text: "All done." }] };
  return [["response.created", { response }], ["response.output_item.done", { item }], ["response.completed", { response }]];
}

/** Stands in for the services behind coding agents, on loopback. As a proxy it lets nothing through. */
export class Model {
  /** The tools of MCP servers that Claude Code has offered it. They are named in the prompt, to be loaded when wanted. */
  readonly tools = new Set<string>();
  private readonly server = createServer((request, answer) => void this.answer(request, answer));

  async start(): Promise<string> {
    this.server.on("connect", (_, socket) => socket.destroy());
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  stop(): void {
    this.server.close().closeAllConnections();
  }

  private async answer(request: IncomingMessage, answer: ServerResponse): Promise<void> {
    const isChat = request.method === "POST" && /\/(messages|responses)(\?|$)/.test(request.url ?? "");
    const body = isChat ? await text(request) : "{}";
    const { stream, tools = [], messages, input } = JSON.parse(body) as Conversation;
    if (!stream) return void answer.writeHead(404).end();
    const names = tools.map(({ name }) => name ?? "");
    body.match(/mcp__\w+/g)?.forEach((name) => this.tools.add(name));
    const latest = JSON.stringify(messages?.findLast(({ role }) => role === "user") ?? input?.at(-1));
    const runs = names.length > 0 && latest.includes(TASK) && !/tool_result|call_output/.test(latest);
    answer.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    if (runs) await sleep(THINKING_MS);
    const events = messages ? asAnthropic(names.find((name) => runs && /^bash$/i.test(name))) : asOpenAi(runs);
    answer.end(events.map(([type, fields]) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`).join(""));
  }
}
