//! Every cache and guess of the evaluator. Each file says why its shortcut changes no result, for terms
//! that diverge too, and [`Shortcuts`] lets a test turn them off, or all on at once.

pub(crate) mod guess;
pub(crate) mod hiding;
pub(crate) mod memo;
pub(crate) mod patience;
pub(crate) mod sharing;

/// When the evaluator takes its shortcuts. The answers are the same for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shortcuts {
    /// When they are likely to pay.
    #[default]
    Tuned,
    /// Never. It then also compiles nothing.
    Never,
    /// At the first chance, and with tiny caches.
    AtOnce,
    /// As tuned, but for one that is never taken.
    Without(Shortcut),
}

/// One of the shortcuts, each of which has a file here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Shortcut {
    Memo,
    /// With the patience that they need.
    Guesses,
    Hiding,
    Sharing,
}

impl Shortcuts {
    /// The setting of one.
    pub(crate) fn of(self, shortcut: Shortcut) -> Self {
        if self == Shortcuts::Without(shortcut) { Shortcuts::Never } else { self }
    }

    /// A threshold, given its value when tuned and when at once.
    pub(crate) const fn threshold(self, tuned: u64, at_once: u64) -> u64 {
        if let Shortcuts::Never = self { u64::MAX } else { self.allowance(tuned, at_once) }
    }

    /// An allowance, given its value when tuned and when at once.
    pub(crate) const fn allowance(self, tuned: u64, at_once: u64) -> u64 {
        match self {
            Shortcuts::Tuned | Shortcuts::Without(_) => tuned,
            Shortcuts::Never => 0,
            Shortcuts::AtOnce => at_once,
        }
    }
}
