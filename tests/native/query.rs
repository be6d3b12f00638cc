//! `examples/query.lmd`, against an interpreter, on random plans and tables.

#[path = "../../benches/generated/plan.rs"]
mod plan;

use crate::{seeds, session};
use lambda_md::{Compilation, Datum, DatumRef, Limits};
use lmd_reference::internal::Random;
use plan::{Column, Expr, Operator, Plan, Table, Value};

const SOURCE: &str = include_str!("../../examples/query.lmd");

/// The columns of each type in a joined row, with their positions. Those of `o` come first.
const WHOLE: [(&str, usize); 3] = [(r#"o "customer""#, 0), (r#"o "count""#, 1), (r#"c "id""#, 3)];
const REAL: [(&str, usize); 2] = [(r#"o "price""#, 2), (r#"c "discount""#, 4)];

/// An expression in both languages.
fn expression(random: &mut Random, columns: &[(&str, usize)], depth: usize) -> (String, Expr) {
    let (number, (name, position)) = (random.below(4) as i64, random.one_of(columns));
    match random.below(3 + depth) {
        0 if REAL.contains(&columns[0]) => {
            (format!("{number}.0"), Expr::Literal(Value::Real(number as f64)))
        }
        0 => (number.to_string(), Expr::Literal(Value::Whole(number))),
        1 | 2 => (format!("~({name})"), Expr::Field(position)),
        _ => {
            let (sign, operator) = random.one_of(&[("-", Operator::Minus), ("*", Operator::Times)]);
            let [(a, left), (b, right)] = [(); 2].map(|()| expression(random, columns, depth - 1));
            (format!("({a} {sign} {b})"), left.binary(operator, right))
        }
    }
}

fn test(random: &mut Random, columns: &[(&str, usize)]) -> (String, Expr) {
    let [(a, left), (b, right)] = [(); 2].map(|()| expression(random, columns, 1));
    (format!("quote a ({a} > {b})"), left.binary(Operator::Greater, right))
}

fn query(early: &str, key: &str, late: &str, term: &str) -> String {
    format!(
        r#"run (/\a. quote a \(m n : Nat).
          ~(table @a orders (quote a m) (\order. table @a customers (quote a n) (\customer.
              let some = select (scan (quote a m) order) (\o. {early}) in
              let both = join some (\o. quote a {key}) (quote a n) customer (\c. c "id") in
              sum (select both (\(o, c). {late})) (\(o, c). quote a {term})))))"#
    )
}

#[test]
fn compiled_plans_agree_with_the_interpreter() {
    let mut sessions = [Compilation::Never, Compilation::AtOnce].map(|way| session(SOURCE, way));
    let (limits, mut nonzero) = (Limits::default(), 0);
    for seed in seeds(40) {
        let random = &mut Random(seed);
        let (early, key) = (test(random, &WHOLE[..2]), expression(random, &WHOLE[..2], 1));
        let columns = random.one_of(&[&WHOLE[..], &REAL]);
        let (late, term) = (test(random, columns), expression(random, &REAL, 2));
        let text = query(&early.0, &key.0, &late.0, &term.0);
        let function = sessions[seed as usize % 2].function(&text, &limits).unwrap();

        // Keys repeat and are negative, and small whole floats add up exactly in any order.
        let (m, n) = (random.below(60), random.below(20));
        let [customer, count, price, id, discount] = [m, m, m, n, n]
            .map(|rows| Vec::from_iter((0..rows).map(|_| random.below(9) as i64 - 3)));
        let [price, discount] =
            [price, discount].map(|it| Vec::from_iter(it.iter().map(|&x| x as f64)));
        let left = vec![Column::Whole(&customer), Column::Whole(&count), Column::Real(&price)];
        let right = Table { rows: n, columns: vec![Column::Whole(&id), Column::Real(&discount)] };
        let some = Plan::Select(Box::new(Plan::Scan(Table { rows: m, columns: left })), early.1);
        let both = Plan::Join(Box::new(some), key.1, right, Expr::Field(0));
        let wanted = Plan::Select(Box::new(both), late.1).sum(&term.1);

        let arguments = [
            DatumRef::Nat(m as u64),
            DatumRef::Nat(n as u64),
            DatumRef::Ints(&customer),
            DatumRef::Ints(&count),
            DatumRef::Floats(&price),
            DatumRef::Ints(&id),
            DatumRef::Floats(&discount),
        ];
        assert_eq!(function.call_ref(&arguments, &limits).unwrap(), Datum::Float(wanted), "{text}");
        nonzero += usize::from(wanted != 0.0);
    }
    assert!(nonzero * 8 >= seeds(40).count(), "only {nonzero} plans keep a row");
}

#[test]
fn a_wrong_name_or_type_of_a_column_is_a_type_error() {
    let mut session = session(SOURCE, Compilation::Never);
    let mut refusal = |term| {
        let text = query("quote a true", r#"~(o "customer")"#, "quote a true", term);
        session.function(&text, &Limits::default()).err().map(|error| error.to_string())
    };
    assert_eq!(refusal(r#"~(o "price")"#), None);
    assert!(refusal(r#"~(o "prize")"#).unwrap().contains("prize"));
    assert!(refusal(r#"~(o "count")"#).unwrap().contains("Float"));
    assert!(refusal(r#"~(c "price")"#).is_some());
}
