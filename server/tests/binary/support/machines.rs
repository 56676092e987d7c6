//! A hub, and machines that join it.

use super::*;

impl Server {
    pub fn invite_machine(&self, name: &str) -> String {
        self.home.run(&["machine", "add", name]).ok()
    }

    /// Has a new home join, with these arguments, and returns when it is linked.
    pub fn add_machine(&self, name: &str, arguments: &[&str]) -> Home {
        let machine = Home::new();
        machine.pipe(&[&["join"], arguments].concat(), self.invite_machine(name).as_bytes()).ok();
        machine
    }
}

impl Home {
    pub fn link_credential(&self) -> String {
        text(&serde_json::from_str::<Value>(&self.read(".porthole/hub.json")).unwrap()[0]["token"])
    }

    pub async fn until_status_says(&self, words: &str) {
        eventually(words, async || self.run(&["status"]).out.contains(words)).await;
    }
}

impl Client {
    /// Waits for a machine to be listed so, and gives it.
    pub async fn until_machine(&self, name: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
        loop {
            let all = self.get("/api/machines").await.expect(200);
            if let Some(machine) = all.as_array().unwrap().iter().find(|it| it["name"] == name && holds(it)) {
                return machine.clone();
            }
            assert!(tokio::time::Instant::now() < deadline, "{all}");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    pub async fn until_online(&self, name: &str, is_online: bool) -> Value {
        self.until_machine(name, |it| it["online"] == is_online).await
    }

    /// Waits for the hub's own list to have a machine's terminal, and gives its id there.
    pub async fn until_listed(&self, machine: &str, id: &str) -> String {
        let (mut sync, id) =
            (self.try_socket("/sync?machines=true").await.unwrap(), format!("{machine}.{id}"));
        while !sync.message("terminals").await["ids"].as_array().unwrap().contains(&json!(id)) {}
        id
    }
}

/// A hub on a port that it keeps, its owner, and the machine `desk`.
pub async fn hub_and_desk() -> (Server, Client, Home) {
    let hub = Home::new().start_at(free_port());
    let (owner, desk) = (hub.owner().await, hub.add_machine("desk", &[]));
    owner.until_online("desk", true).await;
    (hub, owner, desk)
}
