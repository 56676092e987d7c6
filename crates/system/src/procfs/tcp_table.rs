//! The format of Linux's `/proc/net/tcp` and `tcp6`.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

const LISTEN: &str = "0A";
/// Linux lists the listening sockets first, and then every connection of the machine, which is slow on a busy one.
/// Some are read all the same, for sandboxes that keep another order.
const MOST_OTHER_LINES: usize = 256;

/// The inode and port of each socket that takes connections on loopback.
pub fn listening(lines: impl Iterator<Item = String>) -> Vec<(u64, u16)> {
    let (mut found, mut others) = (Vec::new(), 0);
    for line in lines {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [_, local, _, LISTEN, _, _, _, _, _, inode, ..] => {
                found.extend(inode.parse().ok().zip(port_on_loopback(local)));
            }
            _ if others == MOST_OTHER_LINES => break,
            _ => others += 1,
        }
    }
    found
}

fn port_on_loopback(local: &str) -> Option<u16> {
    let (address, port) = local.split_once(':')?;
    let word = |at: usize| Some(u32::from_str_radix(address.get(at..at + 8)?, 16).ok()?.to_ne_bytes());
    let bytes = (0..address.len()).step_by(8).map(word).collect::<Option<Vec<_>>>()?.concat();
    let address = <[u8; 4]>::try_from(&bytes[..]).map(IpAddr::from);
    let address = address.or(<[u8; 16]>::try_from(&bytes[..]).map(IpAddr::from)).ok()?.to_canonical();
    (address.is_unspecified() || address == Ipv4Addr::LOCALHOST || address == Ipv6Addr::LOCALHOST)
        .then_some(u16::from_str_radix(port, 16).ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(address: [u8; 4], port: u16, state: &str) -> String {
        let address = u32::from_ne_bytes(address);
        format!(
            "  7: {address:08X}:{port:04X} 00000000:0000 {state} 00000000:00000000 00:00000000 00000000 0 0 9{port} 1"
        )
    }

    #[test]
    fn the_listening_sockets_are_found_without_reading_every_connection() {
        let connection = line([127, 0, 0, 1], 5, "01");
        let first = [
            "  sl  local_address rem_address   st".to_owned(),
            line([127, 0, 0, 1], 3000, LISTEN),
            line([192, 0, 2, 1], 3001, LISTEN),
            connection.clone(),
            line([0, 0, 0, 0], 3002, LISTEN),
        ];
        let mut lines = first.into_iter().chain(std::iter::repeat_n(connection, 50_000));
        assert_eq!(listening(&mut lines), [(93000, 3000), (93002, 3002)]);
        assert!(lines.count() > 49_000);
    }
}
