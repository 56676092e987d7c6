//! Calls each route and provokes each socket message, as a released client would, and notes what comes back.

use super::surface::Surface;
use crate::support::*;

struct Tour {
    server: Server,
    owner: Client,
    seen: Surface,
}

pub async fn take() -> Surface {
    let server = Home::new().start();
    let mut tour = Tour { owner: server.owner().await, server, seen: Surface::default() };
    let id = tour.terminals().await;
    tour.files(&id).await;
    tour.uploads().await;
    tour.tokens(&id).await;
    tour.push().await;
    tour.pairing().await;
    tour.apps().await;
    tour.enrolment().await;
    tour.machines().await;
    tour.guests(&id).await;
    tour.sockets(&id).await;
    tour.factors().await;
    tour.account().await;
    tour.seen
}

impl Tour {
    fn note(&mut self, route: &str, answer: Answer) -> Value {
        let body = answer.expect(200);
        self.seen.add_fields(route, &body);
        let cookies = answer.headers.get_all("set-cookie").iter();
        self.seen.add("cookies", cookies.filter_map(|line| line.to_str().unwrap().split('=').next()));
        body
    }

    /// `route` is as the table has it, and may have a query.
    async fn call_as(&mut self, caller: &Client, route: &str, id: &str, body: Value) -> Value {
        let (method, path) = route.split_once(' ').unwrap();
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let answer = caller.send(method, &path.replace("{id}", id), body).await;
        assert_eq!(answer.status, 200, "{route}: {}", answer.text);
        self.note(route.split('?').next().unwrap(), answer)
    }

    async fn call(&mut self, route: &str, id: &str, body: Value) -> Value {
        self.call_as(&self.owner.clone(), route, id, body).await
    }

    async fn ask(&mut self, route: &str) -> Value {
        self.call(route, "", Value::Null).await
    }

    fn note_messages(&mut self, socket: &str, viewer: &Viewer) {
        for message in &viewer.messages {
            self.seen.add_fields(&format!("message {socket} {}", text(&message["type"])), message);
        }
    }

    async fn terminals(&mut self) -> String {
        let new = json!({ "label": "one", "cols": 90, "rows": 30, "onlyIfNone": true });
        let id = text(&self.call("POST /api/sessions", "", new).await["id"]);
        let mut viewer = self.owner.view(&id, "clientId=main").await;
        viewer.shows(PROMPT).await;
        self.call("POST /api/sessions/{id}/input", &id, json!({ "data": "\r", "clientId": "main" })).await;
        viewer.run("true").await;
        self.call("POST /api/sessions/{id}/run", &id, json!({ "command": "true", "clientId": "main" })).await;
        self.call("GET /api/sessions/{id}/commands", &id, Value::Null).await;
        self.call("PATCH /api/sessions/{id}", &id, json!({ "label": "first", "position": 0 })).await;
        self.call("GET /api/sessions/{id}/info", &id, Value::Null).await;
        self.call("GET /api/sessions/{id}", &id, Value::Null).await;
        self.call("POST /api/sessions/{id}/wait", &id, json!({ "text": "true" })).await;
        self.ask("GET /api/search?q=true").await;
        self.ask("GET /api/sessions").await;
        viewer.send(json!({ "type": "release-lock" })).await;
        viewer.settle().await;
        let other = self.owner.new_terminal().await;
        self.call("DELETE /api/sessions/{id}", &other, Value::Null).await;
        self.seen.add_fields("failure", &self.owner.get("/api/sessions/none/info").await.expect(404));
        id
    }

    async fn files(&mut self, id: &str) {
        self.call("POST /api/files/folder?path=box&merge", "", Value::Null).await;
        self.call("POST /api/files/upload?path=box/a&replace", "", json!("content")).await;
        self.call("POST /api/files/rename?path=box/a&to=box/b", "", Value::Null).await;
        self.server.home.bash(r"ln -s b box/link; touch box/$'\xff'");
        self.ask("GET /api/files/list?path=box").await;
        self.call("POST /api/files/selection", "", json!({ "folder": "box", "names": ["b"] })).await;
        let opened = self.ask("GET /api/files/content?path=box/b").await;
        self.call("PUT /api/files/content?path=box/b", "", opened["document"].clone()).await;
        self.call("POST /api/files/mentions", "", json!({ "sessionId": id, "text": "box/b:1:2" })).await;
        self.ask("GET /api/files/find?path=box&text=content").await;
        let mut sync = self.owner.try_socket("/sync?calls=true").await.unwrap();
        sync.settle().await;
        self.call("POST /api/open", "", json!({ "path": "box/b", "line": 1 })).await;
        self.seen.add_fields("message /sync show-file", &sync.message("show-file").await);
        self.server.home.bash("git init -q box");
        self.ask("GET /api/changes?path=box").await;
        self.ask("GET /api/changes/diff?path=box/b").await;
        self.ask("DELETE /api/files?path=box").await;
    }

    async fn uploads(&mut self) {
        let client = self.owner.with("tus-resumable", "1.0.0").with("upload-offset", "0");
        let client = client.with("content-type", "application/offset+octet-stream");
        assert_eq!(client.send("OPTIONS", "/api/files/tus", "").await.status, 204);
        let order = client.with("upload-length", "1").with("upload-metadata", "path dXA=,replace");
        let made = order.send("POST", "/api/files/tus", "").await;
        self.seen.add_fields("POST /api/files/tus", &made.expect(201));
        let overriding = client.with("x-http-method-override", "HEAD");
        for (client, method, body, status) in [
            (&client, "HEAD", "", 200),
            (&overriding, "POST", "", 200),
            (&client, "PATCH", "x", 204),
            (&client, "DELETE", "", 204),
        ] {
            assert_eq!(client.send(method, made.header("location"), body).await.status, status, "{method}");
        }
    }

    async fn tokens(&mut self, id: &str) {
        let new = json!({ "name": "script", "can": ["terminals:read"], "sessionIds": [id], "expiresAt": 1u64 << 44 });
        let made = self.call("POST /api/tokens", "", new).await;
        let script =
            self.server.stranger().with("authorization", &format!("Bearer {}", text(&made["token"])));
        self.call_as(&script, "POST /api/sessions/{id}/ticket", id, json!({})).await;
        self.ask("GET /api/tokens").await;
        let can = ["terminals:read", "terminals:write", "terminals:manage", "files:read", "files:write"];
        self.call("PUT /api/tokens/{id}", &text(&made["id"]), json!({ "can": can })).await;
        self.call("DELETE /api/tokens/{id}", &text(&made["id"]), Value::Null).await;
    }

    async fn push(&mut self) {
        let inbox = Inbox::answering(&[]).await;
        self.ask("GET /api/push/key").await;
        for route in ["POST /api/push/subscriptions", "POST /api/push/test", "DELETE /api/push/subscriptions"]
        {
            self.call(route, "", inbox.subscription()).await;
        }
    }

    async fn pairing(&mut self) {
        let (offer, phone) = (self.call("POST /api/auth/pair", "", json!({})).await, self.server.stranger());
        let code =
            self.call_as(&phone, "POST /api/auth/pair/redeem", "", json!({ "token": offer["token"] })).await;
        self.call("POST /api/auth/pair/{id}/approve", &text(&offer["id"]), code).await;
        self.call_as(&phone, "POST /api/auth/pair/wait", "", json!({})).await;
    }

    async fn apps(&mut self) {
        self.call("POST /api/apps", "", json!({ "name": "web", "port": 1 })).await;
        self.ask("GET /api/apps").await;
        let mut sync = self.owner.sync().await;
        sync.message("apps").await;
        self.note_messages("/sync", &sync);
        let answer = self.owner.delete("/api/apps/web").await;
        self.note("DELETE /api/apps/{name}", answer);
    }

    async fn enrolment(&mut self) {
        let line = self.server.home.run(&["invite", "laptop", "--can", "terminals:read"]).ok();
        let csr = self.server.home.bash("openssl req -newkey ed25519 -nodes -keyout key -subj /CN=a");
        self.call_as(&self.server.stranger(), "POST /api/enroll", "", json!({ "token": line, "csr": csr }))
            .await;
    }

    async fn guests(&mut self, id: &str) {
        let new = json!({ "name": "Ada", "sessionIds": [id], "watchOnly": false });
        let (link, guest) = (self.call("POST /api/guest-links", "", new).await, self.server.stranger());
        for route in ["POST /api/guest/check", "POST /api/guest/redeem"] {
            self.call_as(&guest, route, "", json!({ "token": link["token"] })).await;
        }
        self.ask("GET /api/guest-links").await;

        let (mut sync, mut viewer) = (self.owner.sync().await, guest.view(id, "clientId=guest").await);
        for fate in ["expired", "withdrawn", "denied", "approved"] {
            viewer.send(json!({ "type": "request-lock" })).await;
            let request = text(&sync.message("lock-request").await["requestId"]);
            self.ask("GET /api/sessions").await;
            match fate {
                "withdrawn" => viewer.send(json!({ "type": "release-lock" })).await,
                "denied" => {
                    _ = self.call("POST /api/guest/lock-requests/{id}/deny", &request, json!({})).await
                }
                "approved" => {
                    _ = self.call("POST /api/guest/lock-requests/{id}/approve", &request, json!({})).await
                }
                _ => {}
            }
            // A socket that is not read answers no heartbeat.
            let ending = format!("lock-request-{fate}");
            tokio::select! {
                _ = sync.message(&ending) => {}
                code = viewer.closed() => panic!("the guest's socket closed with {code:?}"),
            }
        }
        let is_held = |message: &Value| message["terminal"]["lock"]["state"] == "held";
        sync.until("the guest's lock", |sync| sync.messages.iter().any(is_held)).await;
        self.note_messages("/sync", &sync);

        self.call("DELETE /api/guest-links/{id}", &text(&link["id"]), Value::Null).await;
        self.call_as(&guest, "GET /api/auth-status", "", Value::Null).await;
        self.ask("DELETE /api/guest-links").await;
    }

    async fn machines(&mut self) {
        let line = text(&self.call("POST /api/machines", "", json!({ "name": "desk" })).await["invitation"]);
        let machine = Home::new();
        machine.pipe(&["join"], line.as_bytes()).ok();
        self.ask("GET /api/machines").await;
        self.ask("GET /api/search/machines?q=true").await;
        let answer = self.owner.delete("/api/machines/desk").await;
        self.note("DELETE /api/machines/{name}", answer);
    }

    async fn sockets(&mut self, id: &str) {
        let mut viewer = self.owner.view(id, "clientId=main&input=keys&inputOffset=0&echo=true").await;
        viewer.message("snapshot").await;
        for message in [
            json!({ "type": "acquire-lock", "force": true }),
            json!({ "type": "colors", "foreground": [1, 2, 3], "background": [4, 5, 6] }),
            json!({ "type": "resize", "cols": 100, "rows": 31 }),
            json!({ "type": "ack", "bytes": 0 }),
            json!({ "type": "visibility", "hidden": false }),
        ] {
            viewer.send(message).await;
        }
        viewer.message("resize").await;
        viewer.settle().await;
        assert_eq!(viewer.count("error"), 0, "{:?}", viewer.messages);
        viewer.run("seq -f %060g 2000").await;
        let mut late = self.owner.view(id, "history=background").await;
        late.message("history-end").await;
        late.send(json!({ "type": "no such type" })).await;
        late.message("error").await;
        self.note_messages("/terminal", &late);
        viewer.input("exit\r").await;
        viewer.message("exit").await;
        self.note_messages("/terminal", &viewer);

        let mut sync = self.owner.sync().await;
        sync.send(json!({ "type": "no such type" })).await;
        sync.settle().await;
        kill(self.server.home.pid("keeper"));
        sync.message("notice").await;
        self.note_messages("/sync", &sync);
    }

    async fn factors(&mut self) {
        let secret = text(&self.call("POST /api/auth/totp/setup", "", json!({})).await["secret"]);
        self.call("POST /api/auth/totp/setup/verify", "", json!({ "code": totp_code(&secret, 0) })).await;
        let key = Authenticator::new(self.server.port);
        let options = self.call("POST /api/auth/passkey/register/options", "", json!({})).await;
        self.call("POST /api/auth/passkey/register/verify", "", key.create(&options)).await;
        let codes = self.call("POST /api/auth/recovery-codes", "", json!({})).await;

        let (with_key, with_code) = (self.server.pending().await, self.server.stranger());
        let options = self.call_as(&with_key, "POST /api/auth/passkey/options", "", json!({})).await;
        self.call_as(&with_key, "POST /api/auth/passkey/verify", "", key.assert(&options)).await;
        let login = json!({ "password": self.server.password, "remember": true });
        self.call_as(&with_code, "POST /api/auth/login", "", login).await;
        let code = json!({ "code": codes["recoveryCodes"][0] });
        self.call_as(&with_code, "POST /api/auth/totp/verify", "", code).await;

        let id = text(&self.ask("GET /api/security").await["passkeys"][0]["id"]);
        self.ask("DELETE /api/auth/totp").await;
        self.call("POST /api/settings", "", json!({ "key": "PASSKEY_AS_2FA", "value": false })).await;
        let alone = self.server.stranger();
        let options = self.call_as(&alone, "POST /api/auth/passkey/standalone/options", "", json!({})).await;
        self.call_as(&alone, "POST /api/auth/passkey/standalone/verify", "", key.assert(&options)).await;
        self.call("PATCH /api/auth/passkeys/{id}", &id, json!({ "name": "key" })).await;
        self.call("DELETE /api/auth/passkeys/{id}", &id, Value::Null).await;
    }

    async fn account(&mut self) {
        let other = self.server.stranger();
        let request = self.call_as(&other, "POST /api/auth/ssh/start", "", json!({})).await;
        self.server.home.run(&["approve", &text(&request["code"]), "--yes"]).ok();
        self.call_as(&other, "POST /api/auth/ssh/wait", "", json!({})).await;
        let devices = self.ask("GET /api/devices").await;
        let device = devices.as_array().unwrap().iter().find(|device| device["current"] == false).unwrap();
        self.call("DELETE /api/devices/{id}", &text(&device["id"]), Value::Null).await;
        for route in [
            "GET /healthz",
            "GET /api/auth-status",
            "GET /api/audit",
            "GET /api/settings",
            "DELETE /api/devices",
        ] {
            self.ask(route).await;
        }
        self.call("POST /api/auth/password", "", json!({ "password": "a throwaway password" })).await;
        self.ask("DELETE /api/auth").await;

        self.server.home.run(&["config", "set", "RATE_LIMIT_SESSION_PASSWORD_MAX", "1"]).ok();
        let guesser = self.server.stranger();
        guesser.login("a wrong guess").await.expect(401);
        self.seen.add_fields("failure", &guesser.login("a wrong guess").await.expect(429));
    }
}
