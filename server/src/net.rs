//! Networking that knows nothing of Porthole's routes: an HTTP client, deflate streams, and quotas of sockets.

pub mod deflate;
pub mod http_client;
pub mod socket_quota;
