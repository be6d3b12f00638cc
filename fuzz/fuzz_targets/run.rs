//! From text to execution under small budgets: no panic, no hang, nothing that the kernel refuses.
#![no_main]

use lambda_md::{Event, Limits, Mode, Session, Snapshot};
use std::ops::ControlFlow;
use std::sync::LazyLock;

/// The declarations that the seeds use, so that a short input gets past name resolution.
static PRELUDE: LazyLock<Snapshot> = LazyLock::new(|| {
    let mut session = Session::new();
    session.options().redefine = true;
    for text in [
        include_str!("../../tests/conformance/sizes.lmd"),
        include_str!("../../tests/conformance/staging.lmd"),
        include_str!("../../tests/ui/refinement.lmd"),
        include_str!("../../tests/ui/implicit.lmd"),
        include_str!("../../tests/ui/implicit_stages.lmd"),
        include_str!("../../examples/vadd.lmd"),
        "const g : O -> O -> O  const u : O  const k : forall a. Code a O",
    ] {
        session.process(text, Mode::Check, &limits(), |_| ControlFlow::Continue(()));
    }
    session.snapshot()
});

fn limits() -> Limits {
    Limits::default().steps(20_000).depth(400).memory(8 << 20)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut session = Session::from(PRELUDE.clone());
    (session.options().imports, session.options().redefine) = (false, true);
    session.options().brief = text.len() % 2 == 0;
    session.process(text, Mode::Run, &limits(), |event| {
        if let Event::Error(error) = event {
            assert!(!error.message().starts_with("internal error"), "{error}");
        }
        ControlFlow::Continue(())
    });
});
