//! Programs, written from the input: native code, the machine and the reference must agree.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/native/programs.rs"]
mod programs;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = bytes.iter().map(|&byte| usize::from(byte));
    programs::Program::new(&mut |bound| choices.next().unwrap_or(0) % bound, true).compare();
});
