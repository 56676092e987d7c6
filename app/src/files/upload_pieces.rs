//! How large the pieces of an upload are. Cloudflare takes 100 MB a request, and Traefik gives one 60 seconds.

/// What a piece should take, so that the link may get several times slower.
const AIM_MS: u64 = 8000;
const FIRST_BYTES: u64 = 128 << 10;
const LEAST_BYTES: u64 = 16 << 10;
const MOST_BYTES: u64 = 32 << 20;

pub struct Pieces {
    pub size: u64,
    most: u64,
}

impl Default for Pieces {
    fn default() -> Self {
        Self { size: FIRST_BYTES, most: MOST_BYTES }
    }
}

impl Pieces {
    /// A buffer on the way flatters a small piece, so the size grows by steps.
    pub fn sent_in(&mut self, milliseconds: u64) {
        self.size = (self.size * AIM_MS / milliseconds.max(AIM_MS / 4)).clamp(LEAST_BYTES, self.most);
    }

    pub fn failed(&mut self) {
        self.size = (self.size / 4).max(LEAST_BYTES);
    }

    /// A proxy has a lower limit. False if no piece can be smaller.
    pub fn refused(&mut self) -> bool {
        let can_shrink = self.size > LEAST_BYTES;
        self.most = (self.size / 2).max(LEAST_BYTES);
        self.size = self.most;
        can_shrink
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_piece_nears_a_proxys_limits_at_any_speed() {
        for bytes_per_ms in [7, 125, 12_500, 1_250_000] {
            let mut pieces = Pieces::default();
            for _ in 0..20 {
                let took = 300 + pieces.size / bytes_per_ms;
                assert!(took < 20_000 && pieces.size <= MOST_BYTES, "{bytes_per_ms}: {took}");
                pieces.sent_in(took);
            }
            assert!(pieces.size >= (bytes_per_ms * AIM_MS / 2).min(MOST_BYTES), "{bytes_per_ms}");
        }
    }

    #[test]
    fn a_refused_size_is_not_tried_again() {
        let mut pieces = Pieces::default();
        assert!(pieces.refused());
        pieces.sent_in(1);
        assert_eq!(pieces.size, FIRST_BYTES / 2);
        assert_eq!([(); 3].map(|()| pieces.refused()), [true, true, false]);
    }
}
