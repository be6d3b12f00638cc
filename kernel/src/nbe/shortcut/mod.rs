//! Every cache and guess of the evaluator. Each file says why its shortcut changes no result, and
//! [`Shortcuts`] lets a test turn them all off, or all on at once.

pub(crate) mod guess;
pub(crate) mod hiding;
pub(crate) mod prepared;
pub(crate) mod sharing;

/// When the evaluator takes its shortcuts. The answers are the same for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shortcuts {
    /// When they are likely to pay.
    #[default]
    Tuned,
    /// Never.
    Never,
    /// At the first chance, and with tiny caches.
    AtOnce,
}

impl Shortcuts {
    /// A threshold, given its value when tuned and when at once.
    pub(crate) const fn threshold(self, tuned: u64, at_once: u64) -> u64 {
        match self {
            Shortcuts::Tuned => tuned,
            Shortcuts::Never => u64::MAX,
            Shortcuts::AtOnce => at_once,
        }
    }

    /// An allowance, given its value when tuned and when at once.
    pub(crate) const fn allowance(self, tuned: u64, at_once: u64) -> u64 {
        match self {
            Shortcuts::Tuned => tuned,
            Shortcuts::Never => 0,
            Shortcuts::AtOnce => at_once,
        }
    }
}
