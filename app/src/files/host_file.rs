//! A file or a folder, with the machine that it is on. Whatever is done to it later then goes to that machine.

use porthole_protocol::{FilePath, Spot};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HostFile {
    /// `None` for this server's own.
    pub machine: Option<String>,
    pub path: FilePath,
}

/// A route as the hub has it for that machine.
pub fn route_on(machine: Option<&str>, route: &str) -> String {
    machine.map_or(route.to_owned(), |name| format!("/machines/{name}{route}"))
}

impl std::ops::Deref for HostFile {
    type Target = FilePath;

    fn deref(&self) -> &FilePath {
        &self.path
    }
}

impl HostFile {
    pub fn new(machine: Option<&str>, path: FilePath) -> Self {
        Self { machine: machine.map(str::to_owned), path }
    }

    pub fn of(spot: &Spot) -> Self {
        Self::new(spot.machine.as_deref(), spot.path.clone())
    }

    /// Another on the same machine.
    pub fn with(&self, path: FilePath) -> Self {
        Self::new(self.machine.as_deref(), path)
    }

    pub fn join(&self, name: &[u8]) -> Self {
        self.with(self.path.join(name))
    }

    pub fn up_to(&self, depth: usize) -> Self {
        self.with(self.path.up_to(depth))
    }

    /// Any route, on its machine.
    pub fn route(&self, route: &str) -> String {
        route_on(self.machine.as_deref(), route)
    }

    /// A route that takes it as `path`, to which more of a query can be added.
    pub fn at(&self, route: &str) -> String {
        self.route(&format!("{route}?path={}", self.path))
    }

    /// For the browser's storage. A path has its colons percent-encoded.
    pub fn key(&self) -> String {
        self.machine.as_ref().map_or(self.path.to_string(), |name| format!("{name}:{}", self.path))
    }

    pub fn from_key(key: &str) -> Self {
        let (machine, path) =
            key.split_once(':').map_or((None, key), |(machine, path)| (Some(machine), path));
        Self::new(machine, path.to_owned().into())
    }
}

impl From<HostFile> for Spot {
    fn from(HostFile { machine, path }: HostFile) -> Self {
        Self { machine, ..path.into() }
    }
}
