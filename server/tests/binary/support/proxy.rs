//! nginx or Caddy, with what `porthole setup` prints.

use std::process::Stdio;

use tokio::process::{Child, Command};

use super::*;

/// Gives the process and its port.
pub async fn in_front_of(server: &Server, program: &str, base_path: &str) -> (Child, u16) {
    let (home, port) = (&server.home, free_port());
    home.run(&["config", "set", "PUBLIC_URL", &format!("http://localhost:{port}{base_path}")]).ok();
    let site = home.run(&["setup", program]).ok();
    let line = if program == "nginx" {
        let folders =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path {it};"));
        let http = format!("http {{ access_log off; {}\n{site} }}", folders.concat());
        home.write("nginx.conf", format!("daemon off; master_process off; pid pid; events {{}} {http}"));
        r#"PATH=$PATH:/usr/sbin; exec nginx -p "$PWD" -c nginx.conf -e nginx.log"#
    } else {
        home.write("Caddyfile", format!("{{\n\tadmin off\n}}\n{site}"));
        "exec caddy run"
    };
    let mut command = Command::from(home.program("sh"));
    let process = command.args(["-c", line]).stderr(Stdio::null()).kill_on_drop(true).spawn().unwrap();
    until_listening(port).await;
    (process, port)
}
