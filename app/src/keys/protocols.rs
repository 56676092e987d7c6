//! What a program has asked of the keyboard. The keeper's emulator follows the same sequences.

const FLAG_BITS: u32 = 5;
const ALL_FLAGS: u64 = (1 << FLAG_BITS) - 1;
/// A further push drops the oldest entry.
const DEPTH: u32 = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modes {
    pub application_cursor: bool,
    /// The flags of the kitty keyboard protocol.
    pub kitty: u8,
    /// The level of xterm's modifyOtherKeys.
    pub other_keys: u8,
}

#[derive(Clone, Copy, Default)]
pub struct Protocols {
    /// Of the normal and the alternate screen, with the top entry in the lowest bits.
    stacks: [u64; 2],
    other_keys: u8,
    /// A keeper that knows the protocols starts each snapshot by emptying both stacks. Under any other they stay off,
    /// as it would neither restore them nor turn them off after a program.
    are_kept: bool,
}

impl Protocols {
    /// The prefix and the final character of each control sequence to [follow](Self::follow).
    pub const SEQUENCES: [&str; 5] = [">u", "<u", "=u", ">m", ">n"];

    pub fn follow(&mut self, sequence: &str, first: u32, second: u32, on_alternate: bool) {
        let (stack, flags) = (&mut self.stacks[usize::from(on_alternate)], u64::from(first) & ALL_FLAGS);
        match (sequence.as_bytes(), first, second) {
            (b"<u", _, 1) => (self.stacks, self.are_kept) = ([0; 2], true),
            _ if !self.are_kept => {}
            (b">u", ..) => *stack = (*stack << FLAG_BITS | flags) % (1 << (DEPTH * FLAG_BITS)),
            (b"<u", ..) => *stack >>= first.clamp(1, DEPTH) * FLAG_BITS,
            (b"=u", _, 0 | 1) => *stack = *stack & !ALL_FLAGS | flags,
            (b"=u", _, 2) => *stack |= flags,
            (b"=u", _, 3) => *stack &= !flags,
            (b">m", 4, _) => self.other_keys = second.min(2) as u8,
            (b">m", 0, 0) | (b">n", 4, _) => self.other_keys = 0,
            _ => {}
        }
    }

    /// RIS or DECSTR.
    pub fn reset(&mut self) {
        (self.stacks, self.other_keys) = ([0; 2], 0);
    }

    pub fn modes(&self, on_alternate: bool, application_cursor: bool) -> Modes {
        let kitty = (self.stacks[usize::from(on_alternate)] & ALL_FLAGS) as u8;
        Modes { application_cursor, kitty, other_keys: self.other_keys }
    }
}
