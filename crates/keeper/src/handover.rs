//! One keeper's terminals go to the next, with no byte lost or doubled.
//!
//! The old one stops everything, by blocking its only thread, and sends a line of JSON and then the checkpoints. The
//! new one borrows the PTYs and says [`READY`]; the old one says [`GO`] and exits. Until then either may fail, and the
//! old one carries on. The new one touches no PTY before it has the role, which is freed only by that exit.

use std::convert::Infallible;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use miniz_oxide::deflate::compress_to_vec;
use miniz_oxide::inflate::decompress_to_vec;
use porthole_screen::Extent;
use porthole_system::process::{Claim, Role};
use porthole_system::store::Store;
use serde::{Deserialize, Serialize};

use super::checkpoint::{self, Output, Part, Reader};
use super::client::greet;
use super::registry::Registry;
use super::terminal::State;
use super::wire::{Connection, Request};
use crate::messages::StartReport;

const READY: u8 = b'R';
const GO: u8 = b'G';
/// The longest that the shells wait for a new keeper that has stalled.
const NEW_KEEPER_TIMEOUT: Duration = Duration::from_secs(3);
/// The old keeper first waits for the shells of closed terminals to end.
const OLD_KEEPER_TIMEOUT: Duration = Duration::from_secs(10);
/// Output beyond this is deflated until it is loaded, which makes the pause longer.
const PLAIN_BYTES: usize = 64 << 20;
const DEFLATE_LEVEL: u8 = 1;
const CLAIM_POLL: Duration = Duration::from_micros(200);
/// For its pid file, its socket, a server and a checkpoint.
const SPARE_DESCRIPTORS: usize = 8;

#[derive(Serialize, Deserialize)]
struct Head {
    terminals: usize,
    arrival: StartReport,
}

fn blocking(connection: Connection, timeout: Duration) -> Result<UnixStream> {
    let stream = connection.into_blocking()?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    Ok(stream)
}

fn expect(from: &mut impl Read, word: u8) -> Result<()> {
    let mut heard = [0];
    from.read_exact(&mut heard)?;
    ensure!(heard == [word], "it spoke out of turn");
    Ok(())
}

/// Returns only if it has failed. Every terminal's screen must be loaded.
pub fn give(connection: Connection, registry: &Registry, arrival: StartReport) -> Result<Infallible> {
    let (mut stream, terminals) = (blocking(connection, NEW_KEEPER_TIMEOUT)?, registry.all());
    writeln!(stream, "{}", serde_json::to_string(&Head { terminals: terminals.len(), arrival })?)?;
    for terminal in &terminals {
        terminal.refresh_activity();
        let state = terminal.state.lock();
        checkpoint::write_facts(&mut stream, &state.facts)?;
        let mut output = Output::Plain(&stream);
        state
            .display
            .freeze()
            .draw(&mut output, |screen, out| screen.write_snapshot(Extent::WithHistory, out))?;
        checkpoint::write_live(&mut stream, state.ring.chunks(), &state.live())?;
    }
    expect(&mut stream, READY)?;
    stream.write_all(&[GO])?;
    tracing::debug!(terminals = terminals.len(), "handed over");
    std::process::exit(0)
}

/// One terminal. Its output is kept as it comes for as long as `plain_room` lasts.
fn receive(stream: &mut impl Read, registry: &Registry, plain_room: &mut usize) -> Result<State> {
    let (facts, mut reader) = Reader::begin(stream).context("a checkpoint cannot be read")?;
    let (mut plain, mut deflated) = (Vec::new(), Vec::new());
    let live = loop {
        match reader
            .next_part()
            .context("a checkpoint cannot be read")?
            .context("the old keeper sent only part of a terminal")?
        {
            Part::Output { bytes, .. } if *plain_room > 0 => {
                *plain_room = plain_room.saturating_sub(bytes.len());
                plain.push(bytes);
            }
            Part::Output { bytes, .. } => {
                deflated.push(Box::<[u8]>::from(compress_to_vec(&bytes, DEFLATE_LEVEL)))
            }
            Part::Notes(_) => {}
            Part::Live(live) => break *live,
        }
    };
    let inflated = deflated.into_iter().map(|part| decompress_to_vec(&part).unwrap_or_default());
    State::take_over(
        facts,
        plain.into_iter().chain(inflated),
        live,
        &registry.holder,
        registry.shared.clone(),
    )
}

pub async fn take(store: &Store, registry: &Registry) -> Result<(Claim, StartReport)> {
    let (mut connection, _) = greet(store).await.context("the old keeper does not answer")?;
    connection.send(&Request::HandOver, &[]).await?;
    let mut stream = BufReader::new(blocking(connection, OLD_KEEPER_TIMEOUT)?);
    let mut line = String::new();
    stream.read_line(&mut line).context("the old keeper does not hand over")?;
    let Head { terminals, arrival } =
        serde_json::from_str(&line).context("the old keeper does not hand over")?;
    let mut plain_room = PLAIN_BYTES;
    let states = (0..terminals)
        .map(|_| receive(&mut stream, registry, &mut plain_room))
        .collect::<Result<Vec<_>>>()?;
    // Whatever the rest of the start needs must be had now, while the old keeper can still carry on.
    let spare: Vec<_> = (0..SPARE_DESCRIPTORS).map(|_| stream.get_ref().try_clone()).collect();
    ensure!(spare.iter().all(Result::is_ok), "the limit on open files is too low");
    drop(spare);

    stream.get_mut().write_all(&[READY])?;
    expect(&mut stream, GO).context("the old keeper did not let go")?;
    let begun = Instant::now();
    let claim = loop {
        if let Some(claim) = Role::Keeper.claim(store)? {
            break claim;
        }
        ensure!(begun.elapsed() < OLD_KEEPER_TIMEOUT, "the old keeper does not end");
        thread::sleep(CLAIM_POLL);
    };
    states.into_iter().for_each(|state| _ = registry.add(state));
    Ok((claim, arrival))
}
