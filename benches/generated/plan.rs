//! An interpreter for the plans of `examples/query.lmd`. Names are resolved beforehand, and each operator
//! hands its rows to the next in one buffer.

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Value {
    Whole(i64),
    Real(f64),
    Truth(bool),
}

#[derive(Clone, Copy)]
pub enum Column<'t> {
    Whole(&'t [i64]),
    Real(&'t [f64]),
}

pub struct Table<'t> {
    pub rows: usize,
    pub columns: Vec<Column<'t>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Greater,
    Minus,
    Times,
}

pub enum Expr {
    /// A position in the row. That of a join has the left row first.
    Field(usize),
    Literal(Value),
    Binary(Operator, Box<[Expr; 2]>),
}

pub enum Plan<'t> {
    Scan(Table<'t>),
    Select(Box<Plan<'t>>, Expr),
    /// A hash join, with the key of each side.
    Join(Box<Plan<'t>>, Expr, Table<'t>, Expr),
}

impl Expr {
    pub fn binary(self, operator: Operator, right: Expr) -> Expr {
        Expr::Binary(operator, Box::new([self, right]))
    }

    fn at(&self, row: &[Value]) -> Value {
        use {Operator::*, Value::*};
        match self {
            Expr::Field(position) => row[*position],
            Expr::Literal(value) => *value,
            Expr::Binary(operator, parts) => match (operator, parts[0].at(row), parts[1].at(row)) {
                (Greater, a, b) => Truth(a > b),
                (Minus, Whole(a), Whole(b)) => Whole(a - b),
                (Minus, Real(a), Real(b)) => Real(a - b),
                (Times, Whole(a), Whole(b)) => Whole(a * b),
                (Times, Real(a), Real(b)) => Real(a * b),
                other => panic!("ill typed: {other:?}"),
            },
        }
    }

    fn key(&self, row: &[Value]) -> i64 {
        let Value::Whole(key) = self.at(row) else { panic!("a key is a whole number") };
        key
    }
}

impl Table<'_> {
    /// Calls `next` with its row `index` after what `row` holds.
    fn read(&self, index: usize, row: &mut Vec<Value>, next: &mut dyn FnMut(&mut Vec<Value>)) {
        let start = row.len();
        row.extend(self.columns.iter().map(|column| match column {
            Column::Whole(all) => Value::Whole(all[index]),
            Column::Real(all) => Value::Real(all[index]),
        }));
        next(row);
        row.truncate(start);
    }
}

impl Plan<'_> {
    pub fn sum(&self, term: &Expr) -> f64 {
        let mut total = 0.0;
        self.each(&mut |row| {
            let Value::Real(x) = term.at(row) else { panic!("a summand is a real number") };
            total += x;
        });
        total
    }

    fn each(&self, next: &mut dyn FnMut(&mut Vec<Value>)) {
        let row = &mut Vec::new();
        match self {
            Plan::Scan(table) => (0..table.rows).for_each(|index| table.read(index, row, next)),
            Plan::Select(plan, test) => plan.each(&mut |row| {
                if test.at(row) == Value::Truth(true) {
                    next(row);
                }
            }),
            Plan::Join(plan, left, table, right) => {
                let mut buckets = FxHashMap::<i64, Vec<usize>>::default();
                for index in 0..table.rows {
                    table.read(index, row, &mut |row| {
                        buckets.entry(right.key(row)).or_default().push(index)
                    });
                }
                plan.each(&mut |row| {
                    for &index in buckets.get(&left.key(row)).into_iter().flatten() {
                        table.read(index, row, next);
                    }
                });
            }
        }
    }
}
