//! A socket over TLS, through openssl.

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};

use super::*;

impl Server {
    /// An open `/sync` socket over TLS.
    pub async fn tls_socket(&self, login: &str, options: &[&str]) -> Child {
        let mut command = Command::from(self.home.program("openssl"));
        command.args(["s_client", "-quiet", "-connect", &format!("127.0.0.1:{}", self.port)]).args(options);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
        let (mut child, mut status) = (command.spawn().unwrap(), String::new());
        let request = format!(
            "GET /sync HTTP/1.1\r\nhost: localhost\r\ncookie: _wt_session={}\r\nconnection: upgrade\r\n\
             upgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
            after(login, "_wt_session=").unwrap()
        );
        child.stdin.as_mut().unwrap().write_all(request.as_bytes()).await.unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut status).await.unwrap();
        assert!(status.contains("101"), "{status}");
        child
    }
}

/// Whether `text` comes before the connection ends.
pub async fn receives(socket: &mut Child, text: &str) -> bool {
    let (mut pieces, text) = (BufReader::new(socket.stdout.as_mut().unwrap()).split(b'"'), text.as_bytes());
    while let Some(piece) = tokio::time::timeout(EVENT_TIMEOUT, pieces.next_segment()).await.unwrap().unwrap()
    {
        if piece == text {
            return true;
        }
    }
    false
}
