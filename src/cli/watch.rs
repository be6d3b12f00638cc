//! On a terminal: shows that a long item is still under way, and lets Ctrl-C cancel it.

use super::render::harmless;
use crate::{Cancel, Source};
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

pub(super) struct Watch {
    cancel: Cancel,
    /// `None` if nobody is watching.
    state: Option<Arc<Mutex<State>>>,
}

#[derive(Default)]
struct State {
    item: Option<(Source, u32, Instant)>,
    /// The width of the progress line that is on the screen.
    shown: usize,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shell stops a loop around the process only if the signal itself ends that.
pub(super) fn die_of_interrupt() -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    std::process::exit(super::Status::Interrupted as i32)
}

impl Watch {
    pub(super) fn new(is_interactive: bool) -> Self {
        let watch = Watch { cancel: Cancel::new(), state: is_interactive.then(Arc::default) };
        let Some(state) = &watch.state else { return watch };
        let (cancel, interrupted, ticking) = (watch.cancel.clone(), state.clone(), state.clone());
        // If either cannot be set up, Ctrl-C ends the process and no progress is shown.
        let _ = ctrlc::set_handler(move || {
            if lock(&interrupted).item.is_none() || cancel.is_cancelled() {
                die_of_interrupt();
            }
            cancel.cancel();
        });
        if io::stderr().is_terminal() {
            let _ = std::thread::Builder::new().spawn(move || {
                loop {
                    std::thread::sleep(TICK);
                    lock(&ticking).show();
                }
            });
        }
        watch
    }

    pub(super) fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    /// Work has begun on the item at `offset`.
    pub(super) fn working(&self, source: &Source, offset: u32) {
        self.set(|| Some((source.clone(), offset, Instant::now())));
    }

    /// Takes the progress line away, so that something else can be printed.
    pub(super) fn idle(&self) {
        self.set(|| None);
    }

    fn set(&self, item: impl FnOnce() -> Option<(Source, u32, Instant)>) {
        let Some(mut state) = self.state.as_deref().map(lock) else { return };
        state.item = item();
        if state.shown > 0 {
            let _ = write!(io::stderr(), "\r{}\r", " ".repeat(std::mem::take(&mut state.shown)));
        }
    }
}

impl State {
    fn show(&mut self) {
        let Some((source, offset, started)) =
            self.item.as_ref().filter(|item| item.2.elapsed() >= PATIENCE)
        else {
            return;
        };
        // A short line never wraps, so a carriage return always takes it back.
        let name: String =
            source.name().rsplit(['/', '\\']).next().unwrap_or_default().chars().take(24).collect();
        let (line, seconds) = (source.line_of(*offset) + 1, started.elapsed().as_secs());
        let text = format!("{}:{line}: working for {seconds} s (Ctrl-C stops it)", harmless(&name));
        let _ = write!(io::stderr(), "\r{text}");
        self.shown = text.len() + "^C".len();
    }
}
