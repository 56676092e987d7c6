//! Shells with their integration, and `run`.

use super::*;

/// Unlike Debian's, it asks the terminal questions, marks its prompts and turns on the kitty keyboard protocol.
pub const FISH_4: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../.tools/conda/bin/fish");
pub const SHELLS: [&str; 4] = ["bash", "zsh", "fish", FISH_4];

impl Home {
    /// With this shell, and the usual prompt in each.
    pub fn with_shell(shell: &str) -> Self {
        let home = Self::new().with("SHELL", shell);
        home.write(".zshrc", format!("PS1='{PROMPT} '\n"));
        home.write(
            ".config/fish/config.fish",
            format!("function fish_prompt; echo '{PROMPT} '; end; set fish_greeting\n"),
        );
        // Without this, fish starts to read every manual page in the background.
        for folder in [".local/share", ".cache"] {
            home.write(&format!("{folder}/fish/generated_completions/none"), "");
        }
        home
    }

    /// A running server, its owner, and a terminal that has run `true`.
    pub async fn at_prompt(self) -> (Server, Client, String) {
        let server = self.start();
        let owner = server.owner().await;
        let id = owner.new_terminal().await;
        owner.run_when_ready(&id, "true").await;
        (server, owner, id)
    }
}

impl Client {
    pub async fn try_run(&self, id: &str, command: &str) -> Answer {
        let body = json!({ "command": command, "timeoutSeconds": EVENT_TIMEOUT.as_secs() });
        self.post(&format!("/api/sessions/{id}/run"), body).await
    }

    /// The output and the exit code.
    pub async fn run(&self, id: &str, command: &str) -> (String, i64) {
        let result = self.try_run(id, command).await.expect(200);
        (
            text(&result["output"]),
            result["exitCode"].as_i64().unwrap_or_else(|| panic!("{command}: {result}")),
        )
    }

    /// Tries until the shell takes it, and gives the output.
    pub async fn run_when_ready(&self, id: &str, command: &str) -> String {
        let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
        loop {
            let answer = self.try_run(id, command).await;
            if answer.status != 409 {
                return text(&answer.expect(200)["output"]);
            }
            assert!(tokio::time::Instant::now() < deadline, "{}\n{}", answer.text, self.screen(id).await);
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Gives the answer's JSON. A wait announces nothing as it begins, so a brief one goes behind it.
    pub async fn wait_in_background(&self, id: &str, mut body: Value) -> tokio::task::JoinHandle<Value> {
        let (client, route, mut brief) = (self.clone(), format!("/api/sessions/{id}/wait"), body.clone());
        (body["timeoutSeconds"], brief["timeoutSeconds"]) = (EVENT_TIMEOUT.as_secs().into(), 0.1.into());
        let path = route.clone();
        let waiting =
            tokio::spawn(async move { serde_json::from_str(&client.post(&path, body).await.text).unwrap() });
        assert_eq!(self.post(&route, brief).await.expect(200)["met"], false);
        waiting
    }

    pub async fn commands(&self, id: &str) -> Vec<Value> {
        self.get(&format!("/api/sessions/{id}/commands")).await.expect(200).as_array().unwrap().clone()
    }

    pub async fn command_texts(&self, id: &str) -> Vec<String> {
        self.commands(id).await.iter().map(|it| text(&it["command"])).collect()
    }

    pub async fn press(&self, id: &str, keys: &str) {
        self.post(&format!("/api/sessions/{id}/input"), json!({ "data": keys })).await.expect(200);
    }

    /// `run` answers before the next prompt. The kernel would echo keys ahead of that, and the line editor then draw amiss.
    pub async fn press_at_prompt(&self, id: &str, keys: &str) {
        self.until_shown(id, PROMPT).await;
        self.press(id, keys).await;
    }

    /// Waits for the screen to end with `end`.
    pub async fn until_shown(&self, id: &str, end: &str) {
        let screen = async || self.get(&format!("/api/sessions/{id}/screen")).await.text;
        eventually(end, async || screen().await.trim_end().ends_with(end)).await;
    }
}
