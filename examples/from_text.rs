//! From text: load a program, ask about it, read an error as data, and roll back.
//!
//! `cargo run --example from_text`

use lambda_md::{Code, Datum, Limits, Session};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut session, limits) = (Session::new(), Limits::default());
    for output in session.load(include_str!("vadd.lmd"), &limits)? {
        println!("line {}: {}", output.line(), output.text());
    }

    println!("{}", session.type_of("run (vadd 2)", &limits)?);
    println!("{}", session.normalize("run (vadd 1)", &limits)?);
    assert!(session.equivalent("run (vadd 2) [1, 2] [3, 4]", "[4, 6]", &limits)?);

    // Generated and prepared once. Each call is checked against the sizes in the type.
    let add = session.function("run (vadd 3)", &limits)?;
    assert_eq!(add.call([[1, 2, 3].into(), [4, 5, 6].into()], &limits)?, Datum::from([5, 7, 9]));
    assert!(add.call([[1, 2, 3].into(), [4].into()], &limits).is_err());

    let before = session.snapshot();
    let attempt = session.load("def short = [1, 2]\n#eval run (vadd 3) short short", &limits);
    let errors = attempt.expect_err("the sizes differ");
    println!("{errors}");
    assert_eq!((errors[0].code(), errors[0].start().line), (Code::Type, 2));
    session.restore(&before);
    assert!(session.type_of("short", &limits).is_err());
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
