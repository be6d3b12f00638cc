//! `examples/query.lmd`, against an interpreter of its plan.

use crate::plan::{Column, Expr, Operator, Plan, Table, Value};
use crate::row;
use lambda_md::{Datum, DatumRef};
use std::hint::black_box;

pub fn rows() {
    for (orders, customers) in [(100_000, 1000), (10_000, 100)] {
        // Irregular, and the same in each run. Halves and quarters add up exactly in any order.
        let column = |length: usize, seed: u64, bound: usize| -> Vec<i64> {
            let mixed = |at: u64| (at + seed).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33;
            (0..length as u64).map(|at| (mixed(at) % bound as u64) as i64).collect()
        };
        let parts =
            |all: Vec<i64>, whole: f64| Vec::from_iter(all.iter().map(|&it| it as f64 / whole));
        let (customer, count) = (column(orders, 1, customers), column(orders, 1 << 20, 10));
        let price = parts(column(orders, 2 << 20, 400), 2.0);
        let (id, discount) =
            (Vec::from_iter(0..customers as i64), parts(column(customers, 7, 3), 4.0));

        let left = vec![Column::Whole(&customer), Column::Whole(&count), Column::Real(&price)];
        let right = vec![Column::Whole(&id), Column::Real(&discount)];
        let large = Plan::Select(
            Box::new(Plan::Scan(Table { rows: orders, columns: left })),
            Expr::Field(1).binary(Operator::Greater, Expr::Literal(Value::Whole(2))),
        );
        let right = Table { rows: customers, columns: right };
        let plan = Plan::Join(Box::new(large), Expr::Field(0), right, Expr::Field(0));
        let share = Expr::Literal(Value::Real(1.0)).binary(Operator::Minus, Expr::Field(4));
        let term = Expr::Field(2).binary(Operator::Times, share);
        row(
            &format!("Query over {orders} orders and {customers} customers"),
            (include_str!("../../examples/query.lmd"), "run revenue"),
            &[
                DatumRef::Nat(orders as u64),
                DatumRef::Nat(customers as u64),
                DatumRef::Ints(&customer),
                DatumRef::Ints(&count),
                DatumRef::Floats(&price),
                DatumRef::Ints(&id),
                DatumRef::Floats(&discount),
            ],
            || black_box(&plan).sum(&term),
            |ours, theirs| ours == Datum::Float(theirs),
        );
    }
}
