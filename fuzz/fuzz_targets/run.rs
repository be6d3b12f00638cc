//! From text to execution under small budgets: no panic, no hang, nothing that the kernel refuses.
#![no_main]

use lambda_md::{Event, Limits, Mode, Session};
use std::ops::ControlFlow;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let limits = Limits::default().steps(20_000).depth(400).memory(8 << 20);
    let mut session = Session::new();
    session.options().imports = false;
    session.process(text, Mode::Run, &limits, |event| {
        if let Event::Error(error) = event {
            assert!(!error.to_string().contains("error[type]: internal error"), "{error}");
        }
        ControlFlow::Continue(())
    });
});
