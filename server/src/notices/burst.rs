//! Folds one terminal's calls: the first goes at once, and those that follow go as one, ever less often.

use std::time::Duration;

use porthole_protocol::Timestamp;

const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(5 * 60);

#[derive(Default)]
pub struct Burst(Option<Pause>);

struct Pause {
    until: Timestamp,
    length: Duration,
    folded: u64,
    /// The latest that said anything. A bell does not, and has only what stands in for that.
    text: String,
    has_own_text: bool,
}

fn in_words(text: &str, count: u64) -> String {
    if count > 1 { format!("{text} (and {} more)", count - 1) } else { text.to_owned() }
}

impl Burst {
    fn pause(&mut self, length: Duration, now: Timestamp) {
        self.0 =
            Some(Pause { until: now + length, length, folded: 0, text: String::new(), has_own_text: false });
    }

    /// The terminal has called so many times, at last with `text`, for which `stand_in` stands if it is empty. Gives what to
    /// send now.
    pub fn called(&mut self, count: u64, text: &str, stand_in: String, now: Timestamp) -> Option<String> {
        let (has_own_text, text) =
            (!text.is_empty(), if text.is_empty() { stand_in } else { text.to_owned() });
        match &mut self.0 {
            Some(pause) if now < pause.until || pause.folded > 0 => {
                pause.folded += count;
                if has_own_text || !pause.has_own_text {
                    (pause.text, pause.has_own_text) = (text, has_own_text);
                }
                self.tick(now)
            }
            _ => {
                self.pause(FIRST_PAUSE, now);
                Some(in_words(&text, count))
            }
        }
    }

    /// What waits in the pause is no news any more.
    pub fn drop_folded(&mut self) {
        self.0.iter_mut().for_each(|pause| (pause.folded, pause.has_own_text) = (0, false));
    }

    pub fn tick(&mut self, now: Timestamp) -> Option<String> {
        let pause = self.0.take_if(|pause| pause.until <= now && pause.folded > 0)?;
        self.pause((2 * pause.length).min(LONGEST_PAUSE), now);
        Some(in_words(&pause.text, pause.folded))
    }

    /// When [`Self::tick`] will have something to send.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.0.as_ref().filter(|pause| pause.folded > 0).map(|pause| pause.until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(second: u64) -> Timestamp {
        Timestamp(1000 * second)
    }

    #[test]
    fn the_first_goes_at_once_and_the_rest_as_one_that_keeps_their_last_words() {
        let mut burst = Burst::default();
        assert_eq!(burst.called(1, "", "It rang.".into(), at(0)).unwrap(), "It rang.");
        assert_eq!(
            [("a", 1), ("b", 2), ("", 3)].map(|(text, second)| burst.called(
                1,
                text,
                "It rang.".into(),
                at(second)
            )),
            [None, None, None]
        );
        assert_eq!((burst.tick(at(4)), burst.deadline()), (None, Some(at(5))));
        assert_eq!(burst.tick(at(5)).unwrap(), "b (and 2 more)");
        assert_eq!(
            (burst.deadline(), burst.called(1, "c", "It rang.".into(), at(15)).unwrap()),
            (None, "c".to_owned())
        );
    }

    #[test]
    fn an_hour_of_ringing_is_a_few_notices() {
        let mut burst = Burst::default();
        let sent: Vec<_> = (0..3600)
            .filter(|&second| burst.called(1, "", "It rang.".into(), at(second)).is_some())
            .collect();
        assert_eq!((&sent[..8], sent.len()), (&[0, 5, 15, 35, 75, 155, 315, 615][..], 17));
    }
}
