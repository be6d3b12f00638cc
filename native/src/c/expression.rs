//! Operations as C. One that cannot fail is an expression, and goes into its one use if it has no name.

use super::Writer;
use super::prepare::LITERAL;
use super::types::CType;
use lmd_ir::passes::specialize::binary;
use lmd_ir::{Element, Op, Operand, Prim, Type, Var};
use lmd_kernel::Operator;
use lmd_kernel::internal::{Bitwise, Math, float_literal};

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

pub(super) fn literal(ty: Type, bits: u64) -> Text {
    let text = match (ty, bits as i64) {
        (Type::Float, _) => float_literal(f64::from_bits(bits))
            .replace("infinity", "INFINITY")
            .replace("nan", "NAN"),
        (Type::Bool, _) => (bits != 0).to_string(),
        (_, i64::MIN) => "INT64_MIN".into(),
        (_, int) => int.to_string(),
    };
    let tightness = if text.starts_with('-') { Tightness::Prefix } else { Tightness::Atom };
    Text(text, tightness)
}

impl Writer<'_> {
    fn within(&mut self, operand: Operand, least: Tightness) -> String {
        let Text(text, tightness) = match operand {
            Operand::Var(var) => self
                .deferred
                .remove(&var)
                .unwrap_or_else(|| Text(self.names.of(var).into(), Tightness::Atom)),
            Operand::Number(ty, bits) => literal(ty, bits),
            // Constants have variables by now, so this is never looked at.
            _ => literal(Type::Int, 0),
        };
        if tightness < least { format!("({text})") } else { text }
    }

    /// The text of one use of `operand`.
    pub(super) fn operand(&mut self, operand: Operand) -> String {
        self.within(operand, Tightness::Comparison)
    }

    /// The same, where a value of the type `ty` is handed on, and so may be undefined.
    pub(super) fn passed(&mut self, operand: Operand, ty: CType) -> String {
        match operand {
            Operand::Undefined => self.types.expression(ty, ty.zero()),
            _ => self.operand(operand),
        }
    }

    pub(super) fn type_of(&self, operand: Operand) -> CType {
        match operand {
            Operand::Var(var) => self.types.of(var),
            _ => self.program.type_of(operand).and_then(CType::number).unwrap_or(CType::Erased),
        }
    }

    /// One use of `operand`, as text that may be repeated.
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
        self.types.declaration(self.types.of(var), &self.names.introduce(var, "t"))
    }

    pub(super) fn bind(&mut self, var: Var, value: &str) {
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
        let is_exact = self.type_of(left) == CType::Int;
        // C would compute two literals as `int`s, and warns of comparing a variable with itself.
        match (left, right, operator.holds(std::cmp::Ordering::Equal)) {
            (Operand::Number(_, a), Operand::Number(_, b), _) if is_exact => {
                let (ty, bits) = binary(operator, Type::Int, a, b).unwrap_or((Type::Int, 0));
                return literal(ty, bits);
            }
            (.., Some(holds)) if is_exact && left == right => {
                return Text(format!("((void){}, {holds})", self.atom(left)), Tightness::Atom);
            }
            _ => {}
        }
        Text(format!("{} {symbol} {}", self.within(left, before), self.within(right, after)), own)
    }

    /// Any operation but a call. `is_local` says that its first result is used just once, in this block.
    pub(super) fn compute(&mut self, results: &[Var], op: &Op, is_local: bool) {
        let (var, mut can_wait) = (results.first().copied().unwrap_or(Var::UNUSED), is_local);
        let text = match (op.prim, &op.operands[..]) {
            (Prim::Binary(operator @ (Operator::Div | Operator::Mod), _), &[a, b])
                if op.has_effect() =>
            {
                can_wait = false;
                self.divide(operator, a, b)
            }
            (Prim::Binary(operator, _) | Prim::Size(operator), &[a, b]) if op.has_effect() => {
                return self.checked(var, operator, a, b);
            }
            (Prim::Binary(Operator::Sub, Type::Nat), &[a, b]) => {
                can_wait &= a.var().or(b.var()).is_some();
                let (a, b) = (self.atom(a), self.atom(b));
                if a == b {
                    return self.bind(var, &format!("0 * {a}"));
                }
                Text(format!("({a} > {b} ? {a} - {b} : 0)"), Tightness::Atom)
            }
            (Prim::Binary(operator, _) | Prim::Unchecked(operator), &[a, b]) => {
                can_wait &= a.var().or(b.var()).is_some();
                self.infix(operator, a, b)
            }
            (Prim::Wrap, &[k, last]) => {
                let (k, last) =
                    (self.within(k, Tightness::Prefix), self.within(last, Tightness::Prefix));
                Text(
                    format!("(int64_t)((uint64_t){k} % ((uint64_t){last} + 1))"),
                    Tightness::Prefix,
                )
            }
            (Prim::Negate, &[int]) if self.type_of(int) == CType::Int => {
                return self.checked(var, Operator::Sub, Operand::nat(0), int);
            }
            (Prim::Box | Prim::Expect(_) | Prim::ToInt, &[same]) => match same {
                Operand::Var(own) => self
                    .deferred
                    .remove(&own)
                    .unwrap_or_else(|| Text(self.names.of(own).into(), Tightness::Atom)),
                _ => return self.known(var, same),
            },
            (Prim::Get(element), &[array, index]) if self.type_of(array) == CType::Indices => {
                let (array, index) = (self.atom(array), self.operand(index));
                let both = [format!("{array}.at[{index}]"), format!("{array}.last")];
                return match element {
                    Element::Index => self.bind_all(results, both),
                    _ => self.bind(var, &format!("{{{}}}", both.join(", "))),
                };
            }
            (Prim::Get(_), &[array, index]) => {
                // What is erased need not be read, and a `set` must not come first.
                can_wait &= self.types.of(var) != CType::Erased && self.sets_in_place.is_empty();
                Text(format!("{}[{}]", self.atom(array), self.operand(index)), Tightness::Atom)
            }
            (Prim::Index, &[at, last]) => {
                let both = format!("{{{}, {}}}", self.operand(at), self.operand(last));
                return self.bind(var, &both);
            }
            (Prim::OpenIndex, &[index]) => {
                let index = self.atom(index);
                return self.bind_all(results, [format!("{index}.at"), format!("{index}.last")]);
            }
            (Prim::Push(_), &[_, length, array, next]) => {
                return self.push(var, length, array, next);
            }
            (Prim::Set(_), &[_, length, array, index, next]) => {
                return self.set(var, [length, array, index, next]);
            }
            (Prim::Natural, &[int]) => {
                let int = self.atom(int);
                Text(format!("({int} > 0 ? {int} : 0)"), Tightness::Atom)
            }
            (Prim::Bits(bitwise), &[a, b]) => self.on_bits(bitwise, a, b),
            (LITERAL, elements) => return self.array_of(var, elements),
            (Prim::Construct(head), fields) => return self.construct(var, head, fields),
            (Prim::Open(head, _), &[object]) => return self.open(results, head, object),
            (prim, &[operand]) => self.unary(prim, operand),
            // Only type arguments are left.
            _ => return self.known(var, Operand::Undefined),
        };
        if can_wait && !self.names.is_written(var) && text.0.len() <= LONGEST {
            self.deferred.insert(var, text);
        } else {
            self.bind(var, &text.0);
        }
    }

    /// Without a sign, nothing overflows.
    fn on_bits(&mut self, bitwise: Bitwise, left: Operand, right: Operand) -> Text {
        let (a, b) = (self.atom(left), self.atom(right));
        let symbol = match bitwise {
            Bitwise::And => "&",
            Bitwise::Or => "|",
            Bitwise::Xor => "^",
            Bitwise::Add => "+",
            Bitwise::Mul => "*",
            Bitwise::Left => "<<",
            Bitwise::Right => ">>",
        };
        if !bitwise.is_shift() {
            return Text(
                format!("(int64_t)((uint64_t){a} {symbol} (uint64_t){b})"),
                Tightness::Prefix,
            );
        }
        Text(
            format!("({b} < 64 ? (int64_t)((uint64_t){a} {symbol} ({b} & 63)) : 0)"),
            Tightness::Atom,
        )
    }

    fn bind_all(&mut self, vars: &[Var], values: [String; 2]) {
        vars.iter().zip(values).for_each(|(&var, value)| self.bind(var, &value));
    }

    /// Gives `var` the value of an operand that is no variable.
    fn known(&mut self, var: Var, operand: Operand) {
        let (program, ty) = (self.program, self.types.of(var));
        match (program.value(operand), ty) {
            (_, CType::Erased) => self.names.alias(var, "false".into()),
            (Some(value), CType::Array(_)) if self.uses[var.index()] > 0 => {
                let table = self.initializer(value, ty);
                self.names.alias(var, table);
            }
            (Some(value), _) => {
                let text = self.initializer(value, ty);
                self.bind(var, &text);
            }
            (None, _) => {
                let text = self.passed(operand, ty);
                self.bind(var, &text);
            }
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
            (_, Operand::Number(_, 0)) => format!("0 * {a}"),
            (Operator::Mod, _) => format!("{b} == -1 ? 0 : {a} % {b}"),
            _ => {
                self.fail_if(&format!("{a} == INT64_MIN && {b} == -1"), "LMD_OVERFLOW");
                if [left, right] == [i64::MIN, -1].map(|it| Operand::Number(Type::Int, it as u64)) {
                    "0".into()
                } else {
                    format!("{a} / {b}")
                }
            }
        };
        Text(text, Tightness::Comparison)
    }

    fn unary(&mut self, prim: Prim, operand: Operand) -> Text {
        let prefix = match prim {
            Prim::Not => "!",
            Prim::ToFloat => "(double)",
            Prim::Floor => {
                let x = self.atom(operand);
                self.fail_if(&format!("!({x} >= -0x1p63 && {x} < 0x1p63)"), "LMD_OVERFLOW");
                return Text(format!("(int64_t)floor({x})"), Tightness::Prefix);
            }
            Prim::Math(math) => {
                let name = match math {
                    Math::Sqrt => "sqrt",
                    Math::Sin => "sin",
                    Math::Cos => "cos",
                    Math::Exp => "exp",
                    Math::Log => "log",
                };
                return Text(format!("{name}({})", self.operand(operand)), Tightness::Atom);
            }
            _ => "-",
        };
        Text(format!("{prefix}{}", self.within(operand, Tightness::Atom)), Tightness::Prefix)
    }
}
