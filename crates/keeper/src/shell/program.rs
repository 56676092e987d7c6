//! A program that runs in a terminal in place of a shell.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, access};

/// As much of a script's first line as Linux reads.
const HEAD_BYTES: u64 = 256;

/// Its path, or what is wrong with it, as the rest of a sentence that starts with its name. Nothing is run to find out.
pub fn find(name: &str, folder: &Path, search_path: &OsStr) -> Result<PathBuf, String> {
    let can_run = |file: &Path| file.is_file() && access(file, Access::EXEC_OK).is_ok();
    let file = match name.contains('/') {
        true => folder.join(name),
        false => std::env::split_paths(search_path)
            .map(|it| folder.join(it).join(name))
            .find(|it| can_run(it))
            .ok_or("is not on the PATH")?,
    };
    if !can_run(&file) {
        return Err(if file.is_dir() {
            "is a folder"
        } else if file.exists() {
            "is not executable"
        } else {
            "does not exist"
        }
        .to_owned());
    }
    let mut head = Vec::new();
    let _ = File::open(&file).and_then(|it| it.take(HEAD_BYTES).read_to_end(&mut head));
    let interpreter = head
        .strip_prefix(b"#!")
        .and_then(|line| line.split(|byte| b" \t\n".contains(byte)).find(|word| !word.is_empty()));
    match interpreter.map(OsStr::from_bytes).filter(|it| !can_run(&folder.join(it))) {
        Some(missing) => Err(format!("is a script whose #! program {missing:?} cannot be run")),
        None => Ok(file),
    }
}
