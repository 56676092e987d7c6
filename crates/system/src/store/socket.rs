//! Unix sockets in the state folder, which only the owner's account can reach.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use tokio::net::{UnixListener, UnixStream};

use super::folder::{HOME_VARIABLE, Store};

/// The shortest limit on a socket's path among Unix systems.
const SOCKET_PATH_BYTES: usize = 103;

impl Store {
    /// Listens at `name`. The caller holds the pid file that goes with it, so an old socket is stale.
    pub fn listen(&self, name: &str) -> Result<UnixListener> {
        let listener = self.listen_blocking(name)?;
        listener.set_nonblocking(true)?;
        Ok(UnixListener::from_std(listener)?)
    }

    pub fn listen_blocking(&self, name: &str) -> Result<net::UnixListener> {
        let bind = || {
            let (path, _folder) = self.socket_path(name)?;
            let _ = fs::remove_file(&path);
            let listener = net::UnixListener::bind(&path)?;
            fs::set_permissions(&path, Permissions::from_mode(0o600))?;
            io::Result::Ok(listener)
        };
        let path = self.path(name);
        bind().map_err(|error| {
            anyhow!(
                "cannot make the socket {} ({error}); set {HOME_VARIABLE} to a short, local path",
                path.display()
            )
        })
    }

    pub async fn connect(&self, name: &str) -> io::Result<UnixStream> {
        let (path, _folder) = self.socket_path(name)?;
        UnixStream::connect(path).await
    }

    pub fn connect_blocking(&self, name: &str) -> io::Result<net::UnixStream> {
        let (path, _folder) = self.socket_path(name)?;
        net::UnixStream::connect(path)
    }

    /// A path that is too long goes through a descriptor of the folder, which must stay open meanwhile.
    fn socket_path(&self, name: &str) -> io::Result<(PathBuf, Option<File>)> {
        let path = self.path(name);
        if path.as_os_str().len() <= SOCKET_PATH_BYTES || cfg!(not(target_os = "linux")) {
            return Ok((path, None));
        }
        let folder = File::open(self.folder())?;
        Ok((format!("/proc/self/fd/{}/{name}", folder.as_raw_fd()).into(), Some(folder)))
    }
}
