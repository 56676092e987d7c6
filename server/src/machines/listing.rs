//! A machine's terminals as the hub lists them. The machine is not trusted, so all is bounded, and named after it.

use anyhow::{Result, ensure};
use porthole_protocol::limits::{COLS_MIN, GRID_MAX, LABEL_CHARS, TERMINALS};
use porthole_protocol::lock::Hold;
use porthole_protocol::{OpenPort, Participant, Terminal, TerminalId};

use crate::machine_link::messages::DEVICE_PREFIX;

/// Of one terminal's description. A true one has a few paths and a message at most.
const TERMINAL_BYTES: usize = 32 << 10;
const MOST_VIEWERS: usize = 50;
const MOST_PORTS: usize = 200;
const ID_BYTES: usize = 32;

#[derive(Default)]
pub struct Listing {
    pub terminals: Vec<Terminal>,
    /// Those that have been described, and wait for their place.
    unplaced: Vec<Terminal>,
    pub ports: Vec<OpenPort>,
    /// The hub's callers who have held a lock there or asked for one, newest last.
    pub claimants: Vec<String>,
}

/// Such that it can stand in a path.
pub fn is_id(text: &str) -> bool {
    (1..=ID_BYTES).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

pub fn plain_text(text: &str, most_chars: usize) -> String {
    text.chars().take(most_chars).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The hub's callers get their ids back, and the machine's own are set apart from those.
fn rename(machine: &str, who: &mut Participant) {
    who.device = who
        .device
        .strip_prefix(DEVICE_PREFIX)
        .map_or_else(|| format!("{machine}.{}", who.device), str::to_owned);
}

impl Listing {
    /// `may_ask` says whether a guest of the hub's has that terminal. A request of anyone else is not for the hub to answer.
    pub fn describe(
        &mut self,
        machine: &str,
        mut terminal: Terminal,
        may_ask: impl Fn(&str, &TerminalId) -> bool,
    ) -> Result<()> {
        let Terminal { id, label, cols, rows, scrollback_lines, viewers, lock, .. } = &mut terminal;
        ensure!(is_id(&id.0), "it has sent a terminal's id that is none");
        (*id, *label) = (TerminalId::on(machine, id), plain_text(label, LABEL_CHARS));
        (*cols, *rows) = ((*cols).clamp(COLS_MIN, GRID_MAX), (*rows).clamp(1, GRID_MAX));
        *scrollback_lines = crate::config::SCROLLBACK_MAX.min(*scrollback_lines);
        let claimants = lock.controller().into_iter().chain(lock.requests.iter().map(|it| &it.guest));
        for id in claimants.filter_map(|who| who.device.strip_prefix(DEVICE_PREFIX)).take(MOST_VIEWERS) {
            self.claimants.retain(|it| it != id);
            self.claimants.push(plain_text(id, 2 * ID_BYTES));
        }
        self.claimants.drain(..self.claimants.len().saturating_sub(2 * TERMINALS));
        viewers.truncate(MOST_VIEWERS);
        viewers.iter_mut().for_each(|who| rename(machine, who));
        if let Hold::Held { controller, .. } = &mut lock.hold {
            rename(machine, controller);
        }
        let mut askers = Vec::new();
        lock.requests.retain_mut(|request| {
            rename(machine, &mut request.guest);
            let device = &request.guest.device;
            let counts = is_id(&request.id) && may_ask(device, id) && !askers.contains(device);
            askers.push(device.clone());
            request.id = format!("{machine}.{}", request.id);
            counts
        });
        ensure!(
            serde_json::to_vec(&terminal)?.len() <= TERMINAL_BYTES,
            "it has described a terminal at too great a length"
        );
        match self.terminals.iter_mut().chain(&mut self.unplaced).find(|it| it.id == terminal.id) {
            Some(known) => *known = terminal,
            None => self.unplaced.push(terminal),
        }
        ensure!(self.unplaced.len() <= TERMINALS, "it has more than {TERMINALS} terminals");
        Ok(())
    }

    pub fn place(&mut self, machine: &str, ids: &[TerminalId]) -> Result<()> {
        ensure!(ids.len() <= TERMINALS, "it has more than {TERMINALS} terminals");
        self.unplaced.append(&mut self.terminals);
        for id in ids.iter().map(|id| TerminalId::on(machine, id)) {
            let index = self.unplaced.iter().position(|it| it.id == id);
            self.terminals.extend(index.map(|index| self.unplaced.swap_remove(index)));
        }
        self.unplaced = Vec::new();
        Ok(())
    }

    pub fn set_ports(&mut self, machine: &str, ports: Vec<OpenPort>) {
        let named = |OpenPort { session_id, port, program }| OpenPort {
            session_id: TerminalId::on(machine, &session_id),
            port,
            program: plain_text(&program, LABEL_CHARS),
        };
        self.ports =
            ports.into_iter().filter(|it| is_id(&it.session_id.0)).take(MOST_PORTS).map(named).collect();
    }

    /// For when the link has ended. Nobody is in its terminals through the hub then.
    pub fn go_offline(&mut self) {
        (self.unplaced, self.ports) = Default::default();
        for terminal in &mut self.terminals {
            (terminal.viewers, terminal.lock.requests) = Default::default();
        }
    }
}
