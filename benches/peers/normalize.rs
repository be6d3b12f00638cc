//! Loads a file, and then normalizes one term to a core term without printing it, or compares two.
//! `LMD_WITHOUT` may name a shortcut of the kernel to switch off.
//!
//! `cargo run --release --example normalize -- benches/church.lmd num10M`

use lambda_md::kernel::Arena;
use lambda_md::{Limits, Session, Source};
use lmd_kernel::internal::{Shortcut, Shortcuts};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [file, term, rival @ ..] = &arguments[..] else {
        return Err("usage: normalize FILE TERM [RIVAL]".into());
    };
    let shortcuts = match std::env::var("LMD_WITHOUT").as_deref() {
        Ok("memo") => Shortcuts::Without(Shortcut::Memo),
        Ok("guesses") => Shortcuts::Without(Shortcut::Guesses),
        Ok("hiding") => Shortcuts::Without(Shortcut::Hiding),
        Ok("sharing") => Shortcuts::Without(Shortcut::Sharing),
        Ok(other) => return Err(format!("there is no shortcut `{other}`").into()),
        Err(_) => Shortcuts::Tuned,
    };
    let (mut session, arena) = (Session::new(), Arena::new());
    let limits = Limits::default().shortcuts(shortcuts);
    session.load(Source::read(file)?, &limits)?;
    if let [rival] = rival {
        println!("equivalent: {}", session.equivalent(term, rival, &limits)?);
    } else {
        session.elaborate(&arena, term, &limits)?.normalize(&limits)?;
        println!("the normal form takes {} bytes", arena.bytes());
    }
    Ok(())
}
