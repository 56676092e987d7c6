//! Showing a file in the owner's pages.

use std::sync::Arc;

use axum::{Extension, Json};
use porthole_protocol::{Capability, DONE, Done, ErrorCode, OpenRequest};

use crate::http::identity::call::Call;
use crate::http::identity::refusals::lacks;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;

pub async fn show_file(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(request): JsonBody<OpenRequest>,
) -> Result<Json<Done>, Failure> {
    let is_command = matches!(call.caller, crate::http::identity::caller::Caller::Local);
    // The answer tells whether a file exists.
    if !is_command && !call.caller.can(Capability::FilesRead) {
        return Err(lacks(Capability::FilesRead).into());
    }
    let path = call.app.with_files(|files| files.named(request.path.as_ref()))?;
    let no_page = |_| {
        ErrorCode::Conflict.because("No page of Porthole is open to show it in. Open one, and try again.")
    };
    call.app.files_to_show.send((path, request.line, request.column)).map_err(no_page)?;
    Ok(Json(DONE))
}
