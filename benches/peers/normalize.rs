//! Loads a file and normalizes one term to a core term, without printing it.
//!
//! `cargo run --release --example normalize -- benches/church.lmd num10M`

use lambda_md::kernel::Arena;
use lambda_md::{Limits, Session, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [file, term] = &arguments[..] else { return Err("usage: normalize FILE TERM".into()) };
    let (mut session, arena, limits) = (Session::new(), Arena::new(), Limits::default());
    session.load(Source::read(file)?, &limits)?;
    session.elaborate(&arena, term, &limits)?.normalize(&limits)?;
    println!("the normal form takes {} bytes", arena.bytes());
    Ok(())
}
