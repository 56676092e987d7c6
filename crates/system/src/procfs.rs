//! What the system tells of a process. Where it tells nothing, every answer is empty.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
#[cfg(target_os = "linux")]
mod tcp_table;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use portable::*;

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use super::portable;

    #[test]
    fn other_systems_get_the_same_answers() {
        let home = tempfile::tempdir().unwrap();
        // The grandchild takes CPU time and 30 MB. All end with their input.
        let hog = r#"held=$(head -c 30000000 /dev/zero | tr "\0" x); echo $PPID; read end"#;
        let mut command = Command::new("bash");
        command.args(["-c", &format!("(bash -c '{hog}'; true); true")]).current_dir(&home);
        let mut shell = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let child = BufReader::new(shell.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let pid = shell.id() as i32;

        assert_eq!(portable::name(pid).unwrap(), "bash");
        assert_eq!([portable::parent(pid), super::parent(pid)], [Some(std::process::id() as i32); 2]);
        assert_eq!(portable::folder(pid), home.path().canonicalize().ok());
        assert_eq!([portable::children(pid), super::children(pid)], [[child.parse::<i32>().unwrap()]; 2]);
        let ((seconds, bytes), ours) = (portable::usage(pid).unwrap(), super::usage(pid).unwrap());
        assert!(seconds > 0.0 && seconds <= ours.0 + 0.1, "{seconds} against {ours:?}");
        assert!(bytes > 30_000_000 && ours.1 > 30_000_000, "{bytes} against {ours:?}");

        assert!(portable::is_asleep(pid) && super::is_asleep(pid));

        shell.wait().unwrap();
        assert!(!portable::is_asleep(pid) && !super::is_asleep(pid));
        assert_eq!((portable::name(pid), portable::folder(pid), portable::usage(pid)), (None, None, None));
    }
}
