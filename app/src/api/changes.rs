//! What differs in a git work tree.

use porthole_protocol::{ApiResult, Diff, FilePath, FollowedChanges};

use super::http::{Method, NO_BODY, fetch};
use crate::files::host_file::HostFile;

pub fn route(rest: &str, path: &HostFile, base: &str) -> String {
    format!("{}&base={}", path.at(&format!("/api/changes{rest}")), FilePath(base.into()))
}

/// It is no failure if the folder is in no repository.
pub async fn follow(folder: &HostFile, base: &str, version: &str) -> ApiResult<FollowedChanges> {
    // The server knows a request that the page makes by itself from how its query starts.
    let route =
        route("", folder, base).replacen('?', &format!("?unlessVersion={}&", FilePath(version.into())), 1);
    fetch(Method::GET, &route, NO_BODY).await
}

pub async fn whole_diff(path: &HostFile, base: &str) -> ApiResult<Diff> {
    fetch(Method::GET, &(route("/diff", path, base) + "&whole"), NO_BODY).await
}
