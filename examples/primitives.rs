//! Your own primitives: `Matrix m n` gets real storage, and a matrix-vector product is specialized
//! to one matrix, so that its zeros cost nothing.
//!
//! `cargo run --example primitives`

use lambda_md::{Datum, Limits, Session};

/// The rows. λMD knows the shape from the type, and never looks inside.
#[derive(Debug, PartialEq)]
struct Matrix(Vec<Vec<i64>>);

const PRODUCT: &str = r"
def rec dot @a {n : Nat} (w : Vector n) (v : Code a Vector n) : Code a Int =
  if n == 0 then quote a 0
  else
    let rest = dot @a (tail w) (quote a (tail ~v)) in
    if head w == 0 then rest else quote a (%a (head w) * head ~v + ~rest)

def rec rows @a {m n : Nat} (x : Matrix m n) (v : Code a Vector n) : Code a Vector m =
  if m == 0 then quote a [] else quote a (cons ~(dot @a (top x) v) ~(rows @a (below x) v))

def times {m n : Nat} (x : Matrix m n) = /\a. quote a \v : Vector n. ~(rows @a x (quote a v))
def sparse = matrix 2 3 [2, 0, 0, 0, 0, 5]
";

// Implicit sizes are arguments too, so the matrix comes third.
fn matrix(arguments: &[Datum]) -> Result<Datum, String> {
    let (rows, columns, cells) =
        (arguments[0].nat()?, arguments[1].nat()? as usize, arguments[2].vector()?);
    let row = |row| cells[row * columns..][..columns].to_vec();
    Ok(Datum::opaque(Matrix((0..rows as usize).map(row).collect())))
}

fn top(arguments: &[Datum]) -> Result<Datum, String> {
    Ok(arguments[2].downcast::<Matrix>()?.0[0].clone().into())
}

fn below(arguments: &[Datum]) -> Result<Datum, String> {
    Ok(Datum::opaque(Matrix(arguments[2].downcast::<Matrix>()?.0[1..].to_vec())))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut session, limits) = (Session::new(), Limits::default());
    session.load("type Matrix : Nat -> Nat -> *", &limits)?;
    session.declare_primitive(
        "matrix",
        "(m n : Nat) -> Vector (m * n) -> Matrix m n",
        matrix,
        &limits,
    )?;
    session.declare_primitive(
        "top",
        "{m n : Nat} -> Matrix (m + 1) n -> Vector n",
        top,
        &limits,
    )?;
    session.declare_primitive(
        "below",
        "{m n : Nat} -> Matrix (m + 1) n -> Matrix m n",
        below,
        &limits,
    )?;
    session.load(PRODUCT, &limits)?;

    // Primitives compute in normalization, once their arguments are known.
    assert_eq!(session.normalize("top (below sparse)", &limits)?, "[0, 0, 5]");

    let code = session.eval("times sparse", &limits)?;
    println!("{}", code.text());
    assert_eq!(code.text().matches('*').count(), 2);

    let product = session.function("run (times sparse)", &limits)?;
    for x in 0..1000 {
        let input: &[i64] = &[x, 7, 1];
        assert_eq!(product.call([input.into()], &limits)?, Datum::from([2 * x, 5]));
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
