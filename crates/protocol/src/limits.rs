//! Past a limit comes a quick, clear refusal.

use std::time::Duration;

const KIB: usize = 1024;

/// Shorter passwords fall to guessing even under the rate limits.
pub const PASSWORD_MIN_CHARS: usize = 10;
/// Room for any passphrase, without letting a stranger choose how much is hashed.
pub const PASSWORD_MAX_BYTES: usize = 1024;
/// How long the QR code that signs a phone in lasts, and how many wrong codes end it.
pub const PAIRING_LIFE: Duration = Duration::from_secs(2 * 60);
pub const PAIRING_TRIES: u8 = 3;
/// One input message; a client splits a paste.
pub const INPUT_BYTES: usize = 64 * KIB;
/// Input that the server takes ahead of a program. A client that stays below it is always heard.
pub const INPUT_BACKLOG_BYTES: usize = 256 * KIB;
/// One frame on a terminal's socket.
pub const TERMINAL_FRAME_BYTES: usize = 1024 * KIB;
/// One frame on the sync socket.
pub const SYNC_FRAME_BYTES: usize = 256 * KIB;
/// One request body, uploads apart.
pub const JSON_BODY_BYTES: usize = 256 * KIB;
/// One upload; more belongs to rsync.
pub const UPLOAD_BYTES: u64 = 10 << 30;
/// A file in the editor. Its unsaved text has to fit a browser's storage.
pub const TEXT_BYTES: u64 = 4 << 20;
/// An image or a PDF in the viewer, which a phone has to hold.
pub const SHOWN_BYTES: u64 = 64 << 20;
/// A line that is searched for paths, each of which costs a look at the disk.
pub const OUTPUT_LINE_CHARS: usize = 4000;
/// Columns and rows; more than any monitor shows.
pub const GRID_MAX: u16 = 500;
/// A wide character needs two cells, and xterm.js has the same floor.
pub const COLS_MIN: u16 = 2;
/// Each terminal holds a PTY, a screen and its history.
pub const TERMINALS: usize = 200;
/// Each machine holds two connections to its hub, and a list of terminals there.
pub const MACHINES: usize = 100;
/// Each socket holds buffers and descriptors.
pub const SOCKETS: usize = 1000;
/// So that no guest and no script can crowd the owner out.
pub const SOCKETS_PER_GUEST: usize = 20;
pub const SOCKETS_PER_TOKEN: usize = 250;
/// A label has to fit a list.
pub const LABEL_CHARS: usize = 100;
/// A client id only tells tabs apart.
pub const CLIENT_ID_CHARS: usize = 64;
/// How often each side shows that it is alive; proxies drop a link after 60 idle seconds.
pub const HEARTBEAT: Duration = Duration::from_secs(10);
/// How long a link may stay silent before it counts as dead.
pub const SILENCE: Duration = Duration::from_secs(30);
/// How long a viewer counts as looking after its last key, touch or pointer.
pub const LOOKING_TIME: Duration = Duration::from_secs(60);
/// How long one echo vouches for the next. The server watches the PTY's mode meanwhile.
pub const PROOF_LIFE: Duration = Duration::from_secs(10);
/// The line that `run` types. A PTY takes so much in one write, so no other typing can get into it.
pub const RUN_LINE_BYTES: usize = 4000;
/// The output that `run` gives back; more belongs in a file.
pub const RUN_OUTPUT_BYTES: usize = 1024 * KIB;
/// How long `run` waits unless it is told, and at most.
pub const RUN_WAIT: Duration = Duration::from_secs(30);
pub const RUN_WAIT_MAX: Duration = Duration::from_secs(3600);
