//! The command line.

mod approve;
mod apps;
mod cert;
mod change;
mod config;
mod daemon;
mod doctor;
mod driving;
mod enrolment;
mod flags;
mod help;
mod import;
mod joining;
mod machines;
mod manual;
mod notify;
mod password;
mod prompt;
mod recovery;
mod restart;
mod serve;
mod setup;
mod terminals;
mod token;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};
use clap::{Parser, Subcommand};
use porthole_system::store::Store;
use tokio::runtime;
use tokio::signal::unix::{SignalKind, signal};

use flags::SettingFlags;

/// Prints a line. A reader that has gone, as after `| head`, is no reason to panic.
macro_rules! say {
    ($($format:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($format)*);
    }};
}
use say;

/// One person's shells, in any browser.
#[derive(Parser)]
#[command(
    name = "porthole",
    version,
    after_help = "State and settings live in $PORTHOLE_HOME (default ~/.porthole)."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run in the foreground; the first run prints a password
    Serve {
        #[command(flatten)]
        settings: SettingFlags,
        /// Leave the starting terminal's session, as `start` needs
        #[arg(long, hide = true)]
        detach: bool,
    },
    /// Run in the background
    Start(SettingFlags),
    /// Stop the web server; shells keep running
    Stop {
        /// End every shell too
        #[arg(long)]
        all: bool,
    },
    /// Start afresh, with the flags and variables that it had; shells keep running
    Restart(SettingFlags),
    /// Say whether it runs; the exit code is 3 if not
    Status,
    /// List the terminals
    Ls {
        /// As GET /api/sessions gives them
        #[arg(long)]
        json: bool,
        #[arg(long, hide = true)]
        labels: bool,
        #[command(flatten)]
        host: terminals::Host,
    },
    /// Open a terminal in the current folder, and attach to it
    New {
        label: Option<String>,
        /// Only print its id
        #[arg(long, short)]
        detach: bool,
        /// With --detach, print all of it as JSON
        #[arg(long, requires = "detach")]
        json: bool,
        /// Run this, with its arguments, in place of a shell
        #[arg(last = true)]
        program: Vec<String>,
        #[command(flatten)]
        host: terminals::Host,
    },
    /// Use a terminal from this one; Ctrl-] and then d detaches
    Attach {
        /// Its label or id; by default the newest
        terminal: Option<String>,
        /// Neither type nor set its size
        #[arg(long)]
        watch: bool,
        #[command(flatten)]
        host: terminals::Host,
    },
    #[command(flatten)]
    Driving(driving::Command),
    /// Offer the terminals to a coding agent, as an MCP server on standard input and output
    Mcp {
        /// Only the tools that read
        #[arg(long)]
        read_only: bool,
        #[command(flatten)]
        host: terminals::Host,
    },
    /// Send a notice from the terminal that this runs in
    Notify {
        #[arg(required = true, allow_hyphen_values = true)]
        text: Vec<String>,
    },
    /// Local web servers, each at a host name of its own behind the sign-in
    #[command(subcommand)]
    App(apps::Command),
    /// On a hub: the machines whose terminals are in its page
    #[command(subcommand)]
    Machine(machines::Command),
    /// Read a hub's invitation from standard input, and put this machine in its page
    Join {
        /// The most that the hub may do here, as for a token [default: all]
        #[arg(long, value_delimiter = ',', value_name = "CAPABILITIES")]
        allow: Vec<porthole_protocol::Capability>,
        #[arg(hide = true)]
        invitation: Option<String>,
    },
    /// End this machine's link to its hub, for good
    Leave,
    /// Print a line with which another machine can enrol, once, within ten minutes
    #[command(mut_arg("can", |can| can.required(true)))]
    Invite {
        /// Of its token and certificate
        name: String,
        #[command(flatten)]
        rights: token::Rights,
    },
    /// Read an invitation from standard input, and keep what `--on` needs
    #[command(alias = "enroll")]
    Enrol {
        /// For --on; by default the server's host
        name: Option<String>,
    },
    /// Change the password, which signs every browser out
    #[command(subcommand)]
    Password(password::Command),
    /// Turn the authenticator app on or off, or forget it
    #[command(subcommand)]
    Totp(recovery::TotpCommand),
    /// List the passkeys, or remove them all
    #[command(subcommand)]
    Passkey(recovery::PasskeyCommand),
    /// Lift the pause that wrong guesses have caused
    Unlock,
    /// Sign in the browser that shows this code
    Approve {
        /// Read from SSH_ORIGINAL_COMMAND if not given
        code: Vec<String>,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
    /// API tokens, for scripts and coding agents
    #[command(subcommand)]
    Token(token::Command),
    /// Client certificates, which TLS_CLIENT_CERTS requires
    #[command(subcommand)]
    Cert(cert::Command),
    /// Show or change settings
    #[command(subcommand)]
    Config(config::Command),
    /// Go through the main settings, question by question
    Configure,
    /// Print another program's configuration for this instance
    #[command(subcommand)]
    Setup(setup::Command),
    /// Look for faults in this installation, and change nothing
    Doctor,
    /// Take over another program's password, factors and settings
    #[command(subcommand)]
    Import(import::Command),
    /// Print completions for a shell
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Write the man pages, for packages
    #[command(hide = true)]
    Man { folder: std::path::PathBuf },
    #[command(hide = true)]
    Keeper,
    #[command(hide = true)]
    EndAll,
}

pub fn main() -> ExitCode {
    // Our own processes are smaller and quicker without the parser, and all but the keeper without a runtime.
    let mut arguments = std::env::args_os().skip(1);
    let first = arguments.next().and_then(|first| first.into_string().ok()).unwrap_or_default();
    let outcome = match porthole_keeper::run_helper(&first, arguments) {
        Some(outcome) => outcome.map(|()| ExitCode::SUCCESS),
        None if first == porthole_keeper::supervisor::KEEPER_COMMAND => run_in_runtime(Command::Keeper),
        None => run_in_runtime(parse()),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("porthole: {error:#}");
        ExitCode::FAILURE
    })
}

fn parse() -> Command {
    // cargo-leptos runs the server with no arguments.
    let under_cargo_leptos = cfg!(not(feature = "embed")) && std::env::var_os("LEPTOS_SITE_ADDR").is_some();
    let implied = (under_cargo_leptos && std::env::args_os().len() == 1).then(|| "serve".into());
    let matches = help::grouped(Cli::command()).get_matches_from(std::env::args_os().chain(implied));
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command
}

fn run_in_runtime(command: Command) -> Result<ExitCode> {
    porthole_system::log::start();
    porthole_system::process::return_large_blocks();
    let mut builder = match command {
        Command::Serve { .. } => runtime::Builder::new_multi_thread(),
        _ => runtime::Builder::new_current_thread(),
    };
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(run(command));
    runtime.shutdown_background();
    outcome
}

async fn run(command: Command) -> Result<ExitCode> {
    // Past a limit on the size of files, the write must fail and not the process.
    let _too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    match command {
        Command::Serve { settings, detach } => serve::run(settings.0, detach).await?,
        Command::Start(settings) => daemon::start(&settings.0).await?,
        Command::Stop { all } => daemon::stop(all).await?,
        Command::Restart(settings) => restart::run(&settings.0).await?,
        Command::Status => return daemon::status().await,
        Command::Ls { labels: true, host, .. } => terminals::labels(host).await?,
        Command::Ls { json, host, .. } => terminals::list(host, json).await?,
        Command::New { label, detach, json, program, host } => {
            return terminals::new(host, label, detach, json, program).await;
        }
        Command::Driving(command) => return driving::run(command).await,
        Command::Mcp { read_only, host } => crate::mcp::serve(host.client()?, read_only).await?,
        Command::Attach { terminal, watch, host } => return terminals::attach(host, terminal, watch).await,
        Command::Notify { text } => notify::run(text).await?,
        Command::App(command) => apps::run(command).await?,
        Command::Machine(command) => machines::run(command).await?,
        Command::Join { allow, invitation } => joining::join(allow, invitation).await?,
        Command::Leave => joining::leave().await?,
        Command::Invite { name, rights } => enrolment::invite(name, rights).await?,
        Command::Enrol { name } => enrolment::enrol(name).await?,
        Command::Password(command) => password::run(command).await?,
        Command::Totp(command) => recovery::totp(command).await?,
        Command::Passkey(command) => recovery::passkey(command).await?,
        Command::Unlock => recovery::unlock().await?,
        Command::Approve { code, yes } => approve::run(code, yes).await?,
        Command::Token(command) => token::run(command).await?,
        Command::Config(command) => config::run(command).await?,
        Command::Configure => config::wizard().await?,
        Command::Cert(command) => cert::run(command).await?,
        Command::Setup(command) => setup::run(command).await?,
        Command::Doctor => return doctor::run().await,
        Command::Import(command) => import::run(command).await?,
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { folder } => manual::write_pages(&folder)?,
        Command::EndAll => return daemon::end_all().await,
        Command::Keeper => porthole_keeper::run(&Store::locate()?).await?,
    }
    Ok(ExitCode::SUCCESS)
}
