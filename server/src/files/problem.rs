//! Why something could not be done to a file, in words for its owner.

use std::io::{self, ErrorKind};

use porthole_protocol::limits::TEXT_BYTES;
use porthole_protocol::{ApiError, ErrorCode};

#[derive(Debug)]
pub enum Problem {
    Outside,
    State,
    Root,
    NotAFile,
    /// A file may be replaced only by leave, and anything else not at all.
    Exists {
        is_file: bool,
    },
    ReadOnly,
    Changed,
    Deleted,
    SeveralLines,
    NotText,
    TooMuchText,
    Unencodable {
        character: char,
        line: usize,
        encoding: &'static str,
    },
    UnknownEncoding,
    /// With the name of the encoding that was tried.
    NotInEncoding(&'static str),
    OtherOwner,
    NoUpload,
    /// With the limit.
    TooManyUploads(usize),
    /// With the right one.
    OtherOffset(u64),
    PastTheEnd,
    Overtaken,
    NoRoot(io::Error),
    Io(io::Error),
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<rustix::io::Errno> for Problem {
    fn from(errno: rustix::io::Errno) -> Self {
        Self::Io(errno.into())
    }
}

impl From<Problem> for ApiError {
    fn from(problem: Problem) -> Self {
        use ErrorCode::*;
        let (code, words) = match &problem {
            Problem::Outside => (
                Forbidden,
                "That path leads out of FILES_ROOT. Give one below it, with no `..` and no leading `/`.",
            ),
            Problem::State => {
                (Forbidden, "That would touch Porthole's own state folder, which only a shell may do.")
            }
            Problem::Root => (BadRequest, "Name a file or folder below the root, in `path`."),
            Problem::NotAFile => (BadRequest, "That is not a regular file."),
            Problem::Exists { is_file: true } => (Conflict, "A file of that name exists already."),
            Problem::Exists { is_file: false } => {
                (Conflict, "A folder or a special file has that name already.")
            }
            Problem::ReadOnly => {
                (Forbidden, "Permission denied: that file is read-only. Make it writable, or delete it.")
            }
            Problem::Changed => (Conflict, "The file has changed since it was opened."),
            Problem::Deleted => (Conflict, "The file has been deleted since it was opened."),
            Problem::SeveralLines => (BadRequest, "A search of files is for text within one line."),
            Problem::NotText => (BadRequest, "That is not a text file."),
            Problem::TooMuchText => {
                return TooLarge.because(format!("The editor saves {} MiB at most.", TEXT_BYTES >> 20));
            }
            Problem::Unencodable { character, line, encoding } => {
                return BadRequest.because(format!(
                    "Line {line} has “{character}” (U+{:04X}), which this file's encoding, {}, cannot hold.",
                    u32::from(*character),
                    encoding.replace("windows", "Windows")
                ));
            }
            Problem::UnknownEncoding => (
                BadRequest,
                "That encoding is not known. Give a WHATWG label, such as utf-8, windows-1251 or gbk.",
            ),
            Problem::NotInEncoding(encoding) => {
                return BadRequest.because(format!(
                    "The file is not {encoding} text, so saving it as that would change other bytes too. \
                     Name its encoding in `format.encoding`."
                ));
            }
            Problem::OtherOwner => {
                (Forbidden, "Saving would change the file's owner or group. Edit it in a terminal.")
            }
            Problem::NoUpload => (NotFound, "There is no such upload. It may have lapsed; begin it again."),
            Problem::TooManyUploads(limit) => {
                return TooMany.because(format!("{limit} uploads are unfinished. Finish or delete one."));
            }
            Problem::OtherOffset(offset) => {
                return Conflict.because(format!("The upload is at offset {offset}. Go on from there."));
            }
            Problem::PastTheEnd => (TooLarge, "That is more than the upload's length."),
            Problem::Overtaken => (Conflict, "A later request has taken this upload over, or ended it."),
            Problem::NoRoot(error) => {
                return Unavailable
                    .because(format!("FILES_ROOT cannot be opened ({error}). Set it to a folder."));
            }
            Problem::Io(error) => match error.kind() {
                ErrorKind::NotFound => (NotFound, "There is no such file or folder."),
                ErrorKind::PermissionDenied => {
                    (Forbidden, "Permission denied. Check the owner and the mode.")
                }
                ErrorKind::ReadOnlyFilesystem => (Forbidden, "That file system is read-only."),
                ErrorKind::AlreadyExists | ErrorKind::DirectoryNotEmpty => {
                    (Conflict, "That name exists already.")
                }
                ErrorKind::NotADirectory => (BadRequest, "A part of that path is not a folder."),
                ErrorKind::InvalidFilename => (BadRequest, "That name is too long."),
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                    (NoSpace, "The disk has no room for it. Free some space and try again.")
                }
                _ => return BadRequest.because(format!("That cannot be done: {error}.")),
            },
        };
        code.because(words)
    }
}
