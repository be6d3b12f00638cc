//! Every [`Lab`](crate::lab::Lab) must cost what `costs.txt` says. The counts are exact and repeatable, so a
//! shortcut that stops firing fails a test although every answer is still right.
//!
//! After a change that is meant to alter them, `LMD_BLESS=1 cargo test` writes them anew.

use lmd_kernel::internal::Ledger;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Mutex;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/api/costs.txt");

pub struct Audit(String);

impl Audit {
    pub fn start() -> Self {
        thread_local!(static COUNT: Cell<u32> = const { Cell::new(0) });
        Ledger::take();
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        Audit(format!("{test} {}", COUNT.replace(COUNT.get() + 1)))
    }
}

impl Drop for Audit {
    fn drop(&mut self) {
        static FILE: Mutex<()> = Mutex::new(());
        let Ledger { steps, bytes, detours } = Ledger::take();
        if std::thread::panicking() || !cfg!(target_pointer_width = "64") {
            return;
        }
        let found = format!("{steps} steps, {bytes} bytes, {detours} detours");
        let lock = FILE.lock().unwrap();
        let text = std::fs::read_to_string(PATH).unwrap_or_default();
        let mut costs: BTreeMap<_, _> =
            text.lines().filter_map(|line| line.split_once(": ")).collect();
        let expected = costs.insert(&self.0, &found);
        if std::env::var_os("LMD_BLESS").is_some() {
            let lines: String =
                costs.iter().map(|(lab, cost)| format!("{lab}: {cost}\n")).collect();
            return std::fs::write(PATH, lines).unwrap();
        }
        drop(lock);
        assert_eq!(Some(&*found), expected, "the cost has changed");
    }
}
