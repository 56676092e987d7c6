//! `porthole machine`, on a hub.

use anyhow::Result;
use clap::Subcommand;
use porthole_system::clock;
use porthole_system::store::{Store, Table};

use super::{change, enrolment, say};
use crate::control;
use crate::machines::{Machines, describe, records};

#[derive(Subcommand)]
pub enum Command {
    /// Print a line with which a machine can join, once, within ten minutes
    Add { name: String },
    /// List the machines
    List {
        /// As GET /api/machines gives them
        #[arg(long)]
        json: bool,
    },
    /// End a machine's link for good; or withdraw its invitation
    Remove { name: String },
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    let all = Table::new(&store);
    match command {
        Command::Add { name } => {
            let invite =
                |writer: &porthole_system::store::Writer| records::invite(&all, writer, &name, clock::now());
            enrolment::print_invitation(&store, "machine-add", "join", invite).await
        }
        Command::List { json } => {
            all.read()?;
            let machines =
                control::status(&store).await?.map_or_else(|| Machines::new(&store).list(), |it| it.machines);
            let invited = records::invited(&store, clock::now());
            if json {
                say!("{}", serde_json::to_string(&machines)?);
                return Ok(());
            } else if machines.is_empty() && invited.is_empty() {
                eprintln!("There are no machines. `porthole machine add NAME` invites one.");
            }
            machines.iter().for_each(|machine| say!("{}\t{}", machine.name, describe(machine)));
            invited.iter().for_each(|name| say!("{name}\tinvited, and has not joined yet"));
            Ok(())
        }
        Command::Remove { name } => {
            let name = change::revoking(&store, |writer| records::remove(&all, writer, &name, clock::now()))?;
            change::announce(&store, "machine-remove", name.clone()).await?;
            say!("Removed {name}. Any shells go on there.");
            Ok(())
        }
    }
}
