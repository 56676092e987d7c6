//! What differs in a git work tree.

use porthole_protocol::{ApiResult, Diff, FilePath, FollowedChanges};

use super::http::{Method, NO_BODY, fetch};

pub fn query(path: &FilePath, base: &str) -> String {
    format!("path={path}&base={}", FilePath(base.into()))
}

/// It is no failure if the folder is in no repository.
pub async fn follow(folder: &FilePath, base: &str, version: &str) -> ApiResult<FollowedChanges> {
    fetch(Method::GET, &format!("/api/changes?unlessVersion={version}&{}", query(folder, base)), NO_BODY)
        .await
}

pub async fn whole_diff(path: &FilePath, base: &str) -> ApiResult<Diff> {
    fetch(Method::GET, &format!("/api/changes/diff?whole&{}", query(path, base)), NO_BODY).await
}
