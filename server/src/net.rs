//! Networking that knows nothing of Porthole's routes: an HTTP client, deflate streams, pacing, and quotas of sockets.

pub mod deflate;
pub mod http_client;
pub mod pacer;
pub mod proxy;
pub mod socket_quota;
