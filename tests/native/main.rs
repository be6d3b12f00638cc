//! Native code and generated C, against the machine and the reference.

mod agreement;
mod c;
mod calls;
mod change;
mod data;
mod limits;
mod loops;
mod programs;
mod query;
mod regex;
mod regressions;
mod streams;
mod text;
mod threads;

use lambda_md::{Compilation, Datum, Limits, Session};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A session that has loaded `text`.
fn session(text: &str, compilation: Compilation) -> Session {
    let mut session = Session::new();
    session.options().compilation = compilation;
    session.load(text, &Limits::default()).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    session
}

/// Declares a primitive that returns its argument, and gives the count of its calls.
fn counting(session: &mut Session, name: &str, ty: &str) -> Arc<AtomicUsize> {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let count = move |arguments: &[Datum]| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(arguments[0].clone())
    };
    session.declare_primitive(name, ty, count, &Limits::default()).unwrap();
    calls
}

/// The seeds of a property: `LMD_CASES` of them from `LMD_SEED` on.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse().unwrap());
    let first = setting("LMD_SEED").unwrap_or(0);
    first..first + setting("LMD_CASES").unwrap_or(usual)
}

fn program(seed: u64, is_beyond_c: bool) -> programs::Program {
    let mut random = lmd_reference::internal::Random(seed);
    programs::Program::new(&mut |bound| random.below(bound), is_beyond_c)
}
