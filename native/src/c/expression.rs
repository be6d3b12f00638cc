//! Operations as C. One that cannot fail is an expression, and goes into its one use if it has no name.

use super::{Writer, c_type, declaration, names};
use crate::ir::{Op, Operand, Unary, Var};
use lmd_kernel::internal::{Math, float_literal};
use lmd_kernel::{Number, Operator};

/// An expression, and how tightly it binds.
pub(super) struct Text(pub(super) String, Tightness);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Comparison,
    Sum,
    Product,
    Prefix,
    Atom,
}

/// A longer expression gets a variable.
const LONGEST: usize = 64;

pub(super) fn literal(operand: Operand) -> Text {
    let text = match operand {
        Operand::Int(i64::MIN) => "INT64_MIN".into(),
        Operand::Int(int) => int.to_string(),
        Operand::Float(bits) => float_literal(f64::from_bits(bits))
            .replace("infinity", "INFINITY")
            .replace("nan", "NAN"),
        Operand::Bool(bool) => bool.to_string(),
        Operand::Table(table) => names::table(table),
        Operand::Var(_) => unreachable!("a variable is no literal"),
    };
    let tightness = if text.starts_with('-') { Tightness::Prefix } else { Tightness::Atom };
    Text(text, tightness)
}

impl Writer<'_> {
    fn within(&mut self, operand: Operand, least: Tightness) -> String {
        self.needs.tables.extend(if let Operand::Table(table) = operand {
            Some(table)
        } else {
            None
        });
        let Text(text, tightness) = match operand {
            Operand::Var(var) => self
                .deferred
                .remove(&var)
                .unwrap_or_else(|| Text(self.names.of(var).into(), Tightness::Atom)),
            _ => literal(operand),
        };
        if tightness < least { format!("({text})") } else { text }
    }

    /// The text of one use of `operand`.
    pub(super) fn operand(&mut self, operand: Operand) -> String {
        self.within(operand, Tightness::Comparison)
    }

    /// The same, as text that may be repeated.
    pub(super) fn atom(&mut self, operand: Operand) -> String {
        if let Operand::Var(var) = operand
            && let Some(Text(text, _)) = self.deferred.remove(&var)
        {
            self.bind(var, &text);
        }
        self.within(operand, Tightness::Atom)
    }

    /// Names `var`, and gives that with its type.
    pub(super) fn declare(&mut self, var: Var) -> String {
        declaration(self.program.type_of(Operand::Var(var)), &self.names.introduce(var, "t"))
    }

    fn bind(&mut self, var: Var, value: &str) {
        let declared = self.declare(var);
        self.line(&format!("{declared} = {value};"));
        self.unused(&[var]);
    }

    fn infix(&mut self, operator: Operator, left: Operand, right: Operand) -> Text {
        let (own, [before, after]) = match operator {
            Operator::Add | Operator::Sub => (Tightness::Sum, [Tightness::Sum, Tightness::Product]),
            _ if operator.is_comparison() => (Tightness::Comparison, [Tightness::Sum; 2]),
            _ => (Tightness::Product, [Tightness::Product, Tightness::Prefix]),
        };
        let symbol = if operator == Operator::Mod { "%" } else { operator.symbol() };
        Text(format!("{} {symbol} {}", self.within(left, before), self.within(right, after)), own)
    }

    /// `is_local` says that the variable is used just once, in this block.
    pub(super) fn compute(&mut self, var: Var, op: &Op, is_local: bool) {
        let text = match *op {
            Op::Binary(operator @ (Operator::Div | Operator::Mod), _, a, b) if op.may_fail() => {
                self.divide(operator, a, b)
            }
            Op::Binary(operator, _, a, b) | Op::Size(operator, a, b) if op.may_fail() => {
                return self.checked(var, operator, a, b);
            }
            Op::Binary(Operator::Sub, Number::Nat, a, b) => {
                let (a, b) = (self.atom(a), self.atom(b));
                let text = if a == b { "0".into() } else { format!("({a} > {b} ? {a} - {b} : 0)") };
                Text(text, Tightness::Atom)
            }
            Op::Binary(operator, _, a, b)
            | Op::Size(operator, a, b)
            | Op::Index(operator, a, b) => self.infix(operator, a, b),
            Op::Wrap(k, last) => {
                let (k, last) =
                    (self.within(k, Tightness::Prefix), self.within(last, Tightness::Prefix));
                Text(
                    format!("(int64_t)((uint64_t){k} % ((uint64_t){last} + 1))"),
                    Tightness::Prefix,
                )
            }
            Op::Unary(unary, operand) => self.unary(unary, operand),
            Op::Get(array, index) => {
                Text(format!("{}[{}]", self.atom(array), self.operand(index)), Tightness::Atom)
            }
            Op::Push(array, length, element) => {
                self.needs.push = true;
                let (array, length) = (self.operand(array), self.atom(length));
                let name = self.allocate(var, &format!("lmd_push(lmd_pool, {array}, {length}"));
                let element = self.operand(element);
                return self.line(&format!("{name}[{length}] = {element};"));
            }
            Op::Array(_, ref elements) => {
                let name = self.new_array(var, &elements.len().to_string());
                for (at, &element) in elements.iter().enumerate() {
                    let element = self.operand(element);
                    self.line(&format!("{name}[{at}] = {element};"));
                }
                return;
            }
        };
        if is_local && !self.names.is_written(var) && text.0.len() <= LONGEST && !op.may_fail() {
            self.deferred.insert(var, text);
        } else {
            self.bind(var, &text.0);
        }
    }

    fn checked(&mut self, var: Var, operator: Operator, left: Operand, right: Operand) {
        let (left, right, declared) = (self.operand(left), self.operand(right), self.declare(var));
        let builtin = match operator {
            Operator::Add => "add",
            Operator::Sub => "sub",
            _ => "mul",
        };
        self.line(&format!("{declared};"));
        self.fail_if(
            &format!("__builtin_{builtin}_overflow({left}, {right}, &{})", self.names.of(var)),
            "LMD_OVERFLOW",
        );
    }

    fn divide(&mut self, operator: Operator, left: Operand, right: Operand) -> Text {
        let (a, b) = (self.atom(left), self.atom(right));
        self.fail_if(&format!("{b} == 0"), "LMD_DIVISION_BY_ZERO");
        let text = match (operator, right) {
            (_, Operand::Int(0)) => format!("0 * {a}"),
            (Operator::Mod, _) => format!("{b} == -1 ? 0 : {a} % {b}"),
            _ => {
                self.fail_if(&format!("{a} == INT64_MIN && {b} == -1"), "LMD_OVERFLOW");
                if left == Operand::Int(i64::MIN) && right == Operand::Int(-1) {
                    "0".into()
                } else {
                    format!("{a} / {b}")
                }
            }
        };
        Text(text, Tightness::Comparison)
    }

    fn unary(&mut self, unary: Unary, operand: Operand) -> Text {
        let prefix = match unary {
            Unary::Negate => "-",
            Unary::Not => "!",
            Unary::ToFloat => "(double)",
            Unary::Floor => {
                let x = self.atom(operand);
                self.fail_if(&format!("!({x} >= -0x1p63 && {x} < 0x1p63)"), "LMD_OVERFLOW");
                return Text(format!("(int64_t)floor({x})"), Tightness::Prefix);
            }
            Unary::Math(math) => {
                let name = match math {
                    Math::Sqrt => "sqrt",
                    Math::Sin => "sin",
                    Math::Cos => "cos",
                    Math::Exp => "exp",
                    Math::Log => "log",
                };
                return Text(format!("{name}({})", self.operand(operand)), Tightness::Atom);
            }
        };
        Text(format!("{prefix}{}", self.within(operand, Tightness::Atom)), Tightness::Prefix)
    }

    /// The name of an array of `length` elements that are yet to be written.
    pub(super) fn new_array(&mut self, var: Var, length: &str) -> String {
        let Some(&(_, position)) = self.in_place.iter().find(|it| it.0 == var) else {
            return self.allocate(var, &format!("lmd_allocate(lmd_pool, {length}"));
        };
        self.names.alias(var, self.results[position].clone());
        self.results[position].clone()
    }

    /// `call` lacks the size of an element.
    fn allocate(&mut self, var: Var, call: &str) -> String {
        let ty = self.program.type_of(Operand::Var(var));
        let (name, element) = (self.names.introduce(var, "array"), c_type(ty.element()));
        self.line(&format!("{element} *{name} = {call}, sizeof({element}));"));
        self.fail_if(&format!("!{name}"), "LMD_OUT_OF_MEMORY");
        name
    }
}
