//! A long-lived session does not grow. This has a process of its own, to count allocations alone.

use lambda_md::{Limits, Session};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

#[test]
fn queries_rollbacks_and_loops_give_their_memory_back() {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.load(include_str!("../examples/power.lmd"), &limits).unwrap();
    let mut live_after = |rounds: std::ops::Range<u32>| {
        for i in rounds {
            session.type_of(&format!(r"\name{i} : Int. name{i}"), &limits).unwrap();
            session.normalize("power @() 2", &limits).unwrap();
            session.eval(&format!("run (specialize 2) {i}"), &limits).unwrap();
            session.equivalent("1", &format!("missing{i}"), &limits).unwrap_err();
            session.load(format!("def failed{i} : Int = true"), &limits).unwrap_err();
            let before = session.snapshot();
            session.load(format!("def kept{i} = [{i}] #eval kept{i}"), &limits).unwrap();
            session.restore(&before);
        }
        HEAP.current_usage()
    };
    // By then each function that every round calls has been compiled.
    let (warm, later) = (live_after(0..15_000), live_after(15_000..30_000));
    assert!(later < warm + 4096, "{warm} bytes, then {later}");

    HEAP.reset_peak_usage();
    let program = r"def rec loop (i : Nat) (v : Vector 2) (f : Int -> Int) : Int =
        if i == 0 then f (head v) else loop (i - 1) [toInt i, head v] (\x. x + toInt i)
        #eval loop 1000000 [0, 0] (\x. x)";
    assert_eq!(session.load(program, &limits).unwrap()[0].text(), "2");
    assert!(
        HEAP.peak_usage() < later + (1 << 20),
        "{later} bytes, then a peak of {}",
        HEAP.peak_usage()
    );

    // So does a loop that is normalized, and a comparison that opens a binder at every node.
    let program = r"def pass (f : Int -> Int) (x : Int) = f x
        def rec spin (i : Nat) (v : Vector 2) (f : Int -> Int) : Int =
          if i == 0 then f (head v) else spin (i - 1) [pass f 0, head v] (\x. x + toInt i)
        #normalize spin 300000 [0, 0] (\x. x)
        type O : * const bind : (O -> O) -> O const g : O -> O -> O
        def rec one (n : Nat) (x : O) : O = if n == 0 then x else bind (\y. g (one (n - 1) y) (one (n - 1) x))
        def rec two (x : O) (n : Nat) : O = if n == 0 then x else bind (\y. g (two y (n - 1)) (two x (n - 1)))
        #assert one 18 === \x. two x 18";
    assert_eq!(session.load(program, &limits).unwrap()[0].text(), "3");
    assert!(HEAP.peak_usage() < later + (10 << 20), "a peak of {}", HEAP.peak_usage());
}
