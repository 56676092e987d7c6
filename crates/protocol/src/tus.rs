//! The names of tus 1.0, by which uploads resume.

pub const ROUTE: &str = "/api/files/tus";
pub const VERSION: &str = "1.0.0";
pub const PIECE_TYPE: &str = "application/offset+octet-stream";

pub const RESUMABLE: &str = "Tus-Resumable";
pub const LENGTH: &str = "Upload-Length";
pub const METADATA: &str = "Upload-Metadata";
pub const OFFSET: &str = "Upload-Offset";
