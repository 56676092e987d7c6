//! `porthole approve`: signs in the browser that shows a code.

use anyhow::{Context, Result, bail, ensure};
use porthole_system::store::Store;

use super::{prompt, say};
use crate::auth::flows::CODE_CHARACTERS;
use crate::auth::secret::plain_code;
use crate::control::{self, Reply, Request};

/// What the user typed after `ssh host`, when sshd runs a forced command instead. It is read, never run.
fn from_ssh(original: &str) -> Option<(String, bool)> {
    let words: Vec<_> = original.split_whitespace().collect();
    let arguments =
        words.iter().position(|word| *word == "approve").map_or(&words[..], |at| &words[at + 1..]);
    let (flags, code): (Vec<&str>, Vec<&str>) =
        arguments.iter().partition(|word| ["--yes", "-y"].contains(word));
    let code = code.concat();
    let is_code = code.chars().all(|c| c.is_ascii_alphanumeric() || "-'\"".contains(c))
        && plain_code(&code).len() == CODE_CHARACTERS;
    is_code.then_some((code, !flags.is_empty()))
}

pub async fn run(code: Vec<String>, yes: bool) -> Result<()> {
    let (code, yes_over_ssh) = match std::env::var("SSH_ORIGINAL_COMMAND") {
        _ if !code.is_empty() => (code.concat(), false),
        Ok(original) => from_ssh(&original).context("this key can only run `porthole approve CODE`")?,
        Err(_) => bail!("give the code that the sign-in page shows: `porthole approve CODE`"),
    };
    let store = Store::locate()?;
    let ask =
        async |answer| match control::ask(&store, &Request::Approve { code: code.clone(), answer }).await? {
            Some(Reply::Asker { browser, address }) => Ok(format!("{browser} at {address}")),
            _ => bail!(
                "no server is running for {}; set PORTHOLE_HOME if it uses another folder",
                store.folder().display()
            ),
        };
    say!("{} asks to sign in, with full access to your shells.", ask(None).await?);
    let approved = yes || yes_over_ssh || {
        let answer = prompt::line("Approve only if that browser is in front of you. Sign it in? [y/N] ")?;
        prompt::is_yes(&answer.context("no answer came, so nothing was approved; a script can pass --yes")?)
    };
    let asker = ask(Some(approved)).await?;
    ensure!(approved, "declined; {asker} was not signed in");
    say!("Approved.");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::from_ssh;

    #[test]
    fn a_forced_command_takes_a_code_and_nothing_else() {
        assert_eq!(from_ssh("porthole approve ABCD-2345"), Some(("ABCD-2345".into(), false)));
        assert_eq!(from_ssh("/usr/bin/porthole approve --yes abcd 2345"), Some(("abcd2345".into(), true)));
        assert_eq!(from_ssh("ABCD-2345"), Some(("ABCD-2345".into(), false)));
        for other in [
            "",
            "bash",
            "porthole password rotate",
            "porthole approve ABCD-2345; id",
            "porthole approve $(ABCD2345)",
        ] {
            assert_eq!(from_ssh(other), None, "{other}");
        }
    }
}
