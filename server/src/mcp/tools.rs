//! The tools as a model reads of them. The comments on their arguments go into the schemas.

use std::collections::BTreeMap;

use rmcp::model::{JsonObject, Tool, ToolAnnotations};
use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Open {
    /// A short name for what it is for. The owner sees it, and the other tools take it.
    pub label: Option<String>,
    /// The folder that it starts in.
    pub cwd: Option<String>,
    /// A program and its arguments, to run in place of a shell. Leave it out if you will use run_command.
    #[schemars(with = "Option<Vec<String>>")]
    pub command: Option<Words>,
    /// More environment variables.
    pub env: Option<BTreeMap<String, String>>,
}

/// A model may give a line for a shell after all.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Words {
    Several(Vec<String>),
    Line(String),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Run {
    /// Its label or id.
    pub terminal: String,
    /// As it would be typed at the prompt. It may have several lines.
    pub command: String,
    /// How long to wait, by default 30. The command is never interrupted.
    #[serde(alias = "timeout", alias = "timeout_seconds")]
    pub timeout_seconds: Option<f64>,
    /// From a result that was still running. With the same command, it waits for that run and types nothing.
    #[serde(alias = "run_id")]
    pub run_id: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Send {
    /// Its label or id.
    pub terminal: String,
    /// Typed as it is. No Enter follows unless keys has it.
    #[serde(default)]
    pub text: String,
    /// Pressed after the text: enter, tab, escape, up, down, ctrl-c, shift-tab and the like.
    #[serde(default)]
    pub keys: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Read {
    /// Its label or id.
    pub terminal: String,
    /// Also what has scrolled off the screen.
    #[serde(default)]
    pub history: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Wait {
    /// Its label or id.
    pub terminal: String,
    /// Any of these states: idle, working, blocked (it asks something), done, error.
    #[serde(default)]
    pub status: Vec<String>,
    /// The serial from send_input, so that a state from before that input does not count.
    pub after: Option<u64>,
    /// A regular expression, looked for on the screen and in the running command's output.
    pub text: Option<String>,
    /// Wait for the terminal's shell or program to end.
    #[serde(default)]
    pub exit: bool,
    /// How long to wait, by default 30.
    #[serde(alias = "timeout", alias = "timeout_seconds")]
    pub timeout_seconds: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Close {
    /// Its label or id.
    pub terminal: String,
}

fn tool<T: JsonSchema + 'static>(
    name: &'static str,
    hints: ToolAnnotations,
    description: &'static str,
) -> Tool {
    Tool::new(name, description, JsonObject::new()).with_input_schema::<T>().with_annotations(hints)
}

pub fn all() -> Vec<Tool> {
    let reads = || ToolAnnotations::new().read_only(true).open_world(false);
    let acts = || ToolAnnotations::new().read_only(false).destructive(true);
    vec![
        tool::<Nothing>(
            "list_terminals",
            reads(),
            "List the terminals, each with its label, folder, what runs in it and its status. Start here to find one that exists.",
        ),
        tool::<Open>(
            "open_terminal",
            acts(),
            "Open a new terminal with a shell, or with one program in place of that, such as a dev server. It stays open \
             after this session. Prefer one of your own to typing in the owner's.",
        ),
        tool::<Run>(
            "run_command",
            acts(),
            "Run a shell command at a terminal's empty prompt, and get its output and exit code. Use it for any command that \
             ends. If it asks for a password, the owner is called to type that, and the run goes on. If the result has \
             stillRunning, call again with its runId. For a program that is already running, use send_input.",
        ),
        tool::<Send>(
            "send_input",
            acts(),
            "Type text and keys into whatever runs in a terminal: a REPL, a menu, another agent, or ctrl-c to interrupt. It \
             does not wait: follow it with wait_for, passing its serial as after. It refuses at a prompt for a password \
             or a permission, which only the owner may answer. For a shell command, use run_command.",
        ),
        tool::<Read>(
            "read_terminal",
            reads(),
            "Read what a terminal shows now, as plain text. To learn when something appears, use wait_for, and do not read in a loop.",
        ),
        tool::<Wait>(
            "wait_for",
            reads(),
            "Wait until a terminal has a status, shows a text, or has ended, whichever of those you give comes first. It \
             answers at once if that is so already, and gives the screen too.",
        ),
        tool::<Close>(
            "close_terminal",
            acts().open_world(false),
            "Close a terminal for good, which ends what runs in it and deletes its history. Close only those that you opened, unless you are asked.",
        ),
    ]
}
