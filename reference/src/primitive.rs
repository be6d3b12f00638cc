//! Operators on literals, and primitives on data.

use crate::semantics::{Result, Semantics};
use crate::syntax::Argument;
use lmd_kernel::internal::Port;
use lmd_kernel::{
    Datum, Error, ErrorKind, Global, Natural, Operator, Term, TermView, Type, TypeView,
};
use num_bigint::BigUint;
use std::cmp::Ordering;

/// A primitive with its arguments: perhaps a type, and then terms.
pub(crate) struct Call<'a> {
    pub(crate) primitive: Global,
    ty: Option<Type<'a>>,
    pub(crate) arguments: Vec<Term<'a>>,
}

pub(crate) fn to_big(natural: &Natural) -> BigUint {
    let parse = || natural.to_string().parse().expect("a `Natural` prints as digits");
    natural.to_u64().map_or_else(parse, BigUint::from)
}

/// For a comparison, whether it holds of operands in this order.
pub(crate) fn holds(operator: Operator, order: Ordering) -> Option<bool> {
    Some(match operator {
        Operator::Eq => order == Ordering::Equal,
        Operator::Ne => order != Ordering::Equal,
        Operator::Lt => order == Ordering::Less,
        Operator::Le => order != Ordering::Greater,
        Operator::Gt => order == Ordering::Greater,
        Operator::Ge => order != Ordering::Less,
        _ => return None,
    })
}

impl<'a> Semantics<'a> {
    pub(crate) fn nat(&self, value: impl Into<BigUint>) -> Term<'a> {
        let value = value.into();
        let parse = |_| Natural::from_decimal(&value.to_string()).expect("these are digits");
        self.term(TermView::Nat(&u64::try_from(&value).map_or_else(parse, Natural::from)))
    }

    fn int(&self, exact: i128) -> Option<Term<'a>> {
        Some(self.term(TermView::Int(exact.try_into().ok()?)))
    }

    /// The result of an operator on literals, unless it overflows `Int` or divides by zero.
    pub(crate) fn operate(&mut self, term: Term<'a>) -> Result<Option<Term<'a>>> {
        Ok(match term.view() {
            TermView::Negate(operand) => match operand.view() {
                TermView::Int(a) => self.int(-i128::from(a)),
                TermView::Float(a) => Some(self.term(TermView::Float(-a))),
                _ => None,
            },
            TermView::Binary(operator, _, left, right) => match (left.view(), right.view()) {
                (TermView::Int(a), TermView::Int(b)) => self.on_ints(operator, a.into(), b.into()),
                (TermView::Float(a), TermView::Float(b)) => self.on_floats(operator, a, b),
                (TermView::Nat(a), TermView::Nat(b)) => {
                    let (a, b) = (to_big(a), to_big(b));
                    self.spend_on(&a, &b)?;
                    self.on_nats(operator, a, b)
                }
                _ => None,
            },
            _ => None,
        })
    }

    /// Charges for arithmetic on two numbers, and for the way of the result through decimal.
    pub(crate) fn spend_on(&mut self, a: &BigUint, b: &BigUint) -> Result<()> {
        let words = 1 + (a.bits() + b.bits()) as usize / 64;
        self.spend(words.saturating_mul(words))
    }

    fn on_ints(&self, operator: Operator, a: i128, b: i128) -> Option<Term<'a>> {
        self.int(match operator {
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            Operator::Div => a.checked_div(b)?,
            Operator::Mod => a.checked_rem(b)?,
            _ => return Some(self.term(TermView::Bool(holds(operator, a.cmp(&b))?))),
        })
    }

    fn on_nats(&self, operator: Operator, a: BigUint, b: BigUint) -> Option<Term<'a>> {
        Some(self.nat(match operator {
            Operator::Add => a + b,
            Operator::Sub if a < b => BigUint::ZERO,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            Operator::Div | Operator::Mod if b == BigUint::ZERO => return None,
            Operator::Div => a / b,
            Operator::Mod => a % b,
            _ => return Some(self.term(TermView::Bool(holds(operator, a.cmp(&b))?))),
        }))
    }

    /// The call of a primitive that has exactly as many arguments as it needs.
    pub(crate) fn saturated(&mut self, call: Term<'a>) -> Result<Option<Call<'a>>> {
        let (head, all) = self.spine(call)?;
        let TermView::Const(primitive) = head.view() else { return Ok(None) };
        let declared = || self.signature.primitive(primitive).map(|primitive| primitive.arity());
        if primitive.arity().or_else(declared) != Some(all.len()) || self.as_index(call)?.is_some()
        {
            return Ok(None);
        }
        if let (Global::FROM_BYTES, &[_, Argument::Term(array)]) = (primitive, &all[..])
            && self.as_bytes(array)?.is_none()
        {
            return Ok(None);
        }
        let ty = if let Some(&Argument::Type(ty)) = all.first() { Some(ty) } else { None };
        Ok(self.global_call(call)?.map(|(_, arguments)| Call { primitive, ty, arguments }))
    }

    /// The global at the head of a call, and the arguments that are terms.
    pub(crate) fn global_call(
        &mut self,
        call: Term<'a>,
    ) -> Result<Option<(Global, Vec<Term<'a>>)>> {
        let (head, arguments) = self.spine(call)?;
        let TermView::Const(global) = head.view() else { return Ok(None) };
        let term = |argument| if let Argument::Term(term) = argument { Some(term) } else { None };
        Ok(Some((global, arguments.into_iter().filter_map(term).collect())))
    }

    /// The result of a saturated call, if enough is known of its arguments.
    pub(crate) fn call(&mut self, call: &Call<'a>) -> Result<Option<Term<'a>>> {
        let (primitive, arguments) = (call.primitive, &call.arguments[..]);
        match (primitive, arguments) {
            (Global::HEAD, &[_, vector]) => return Ok(self.as_cons(vector)?.map(|cons| cons.0)),
            (Global::TAIL, &[_, vector]) => return Ok(self.as_cons(vector)?.map(|cons| cons.1)),
            (Global::NOT | Global::TO_INT, _) => {}
            (Global::FROM_BYTES | Global::BYTE_COUNT | Global::BYTES | Global::SAME_STRING, _) => {
                return self.call_on_strings(primitive, arguments);
            }
            _ if primitive.is_builtin() => return self.call_numeric(primitive, call.ty, arguments),
            _ => {}
        }
        let data = arguments.iter().map(|&argument| self.as_datum(argument));
        let Some(mut data) = data.collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        let signature = self.signature.clone();
        match (primitive, &data[..], signature.primitive(primitive)) {
            (Global::NOT, &[Datum::Bool(b)], _) => Ok(Some(self.term(TermView::Bool(!b)))),
            (Global::TO_INT, &[Datum::Nat(n)], _) => Ok(self.int(n.into())),
            (.., Some(host)) => {
                let result = host.call(&mut data)?;
                self.datum_term(&result, host.result(), &data).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn as_cons(&mut self, vector: Term<'a>) -> Result<Option<(Term<'a>, Term<'a>)>> {
        Ok(match self.global_call(vector)? {
            Some((Global::CONS, parts)) if parts.len() == 3 => Some((parts[1], parts[2])),
            _ => None,
        })
    }

    fn as_datum(&mut self, mut term: Term<'a>) -> Result<Option<Datum>> {
        match term.view() {
            TermView::Int(int) => return Ok(Some(Datum::Int(int))),
            TermView::Nat(nat) => return Ok(nat.to_u64().map(Datum::Nat)),
            TermView::Float(float) => return Ok(Some(Datum::Float(float))),
            TermView::Bool(bool) => return Ok(Some(Datum::Bool(bool))),
            TermView::String(bytes) => return Ok(Some(Datum::String(bytes.into()))),
            TermView::Host(host) => return Ok(Some(Datum::Opaque(host.clone()))),
            _ => {}
        }
        if let Some(index) = self.as_index(term)? {
            return Ok(u64::try_from(index).ok().map(Datum::Nat));
        }
        if let Some((Global::MAKE_PAIR, fields)) = self.global_call(term)? {
            let fields = fields.into_iter().map(|field| self.as_datum(field));
            let fields = fields.collect::<Result<Option<Vec<_>>>>()?;
            return Ok(fields.map(|fields| Datum::data("pair", fields)));
        }
        let mut elements = Vec::new();
        while let Some((rest, last)) = self.as_push(term)? {
            let Some(element) = self.as_datum(last)? else { return Ok(None) };
            elements.push(element);
            term = rest;
        }
        if let Some((Global::EMPTY, _)) = self.global_call(term)? {
            return Ok(Some(Datum::array(elements.into_iter().rev())));
        }
        let mut items = Vec::new();
        while let Some((first, rest)) = self.as_cons(term)? {
            let TermView::Int(item) = first.view() else { return Ok(None) };
            items.push(item);
            term = rest;
        }
        Ok(matches!(term.view(), TermView::Const(Global::NIL)).then_some(Datum::Vector(items)))
    }

    /// The type that `port` is for the arguments `data`.
    fn port_type(&self, port: &Port, data: &[Datum]) -> Type<'a> {
        let ty = |view| self.arena.ty(view);
        let family = port.parts.iter().fold(ty(TypeView::Const(port.family)), |family, part| {
            ty(TypeView::TypeApp(family, self.port_type(part, data)))
        });
        (0..port.sizes.len()).fold(family, |family, at| {
            ty(TypeView::App(family, self.term(TermView::Nat(&port.size_in(at, data)))))
        })
    }

    /// `datum` has been checked against `port`.
    fn datum_term(&mut self, datum: &Datum, port: &Port, data: &[Datum]) -> Result<Term<'a>> {
        let parts: Vec<_> = match datum {
            &Datum::Int(int) => return Ok(self.term(TermView::Int(int))),
            &Datum::Nat(index) if port.family == Global::FIN => {
                return Ok(self.index(index.into(), to_big(&port.size_in(0, data)) - 1u32));
            }
            &Datum::Nat(nat) => return Ok(self.nat(nat)),
            &Datum::Float(float) => return Ok(self.term(TermView::Float(float))),
            &Datum::Bool(bool) => return Ok(self.term(TermView::Bool(bool))),
            Datum::Opaque(host) => return Ok(self.term(TermView::Host(host))),
            Datum::String(bytes) => return Ok(self.term(TermView::String(bytes))),
            Datum::Bytes(bytes) => return self.byte_array(bytes),
            Datum::Floats(items) => items.iter().map(|&x| self.term(TermView::Float(x))).collect(),
            Datum::Ints(items) | Datum::Vector(items) => {
                items.iter().map(|&int| self.term(TermView::Int(int))).collect()
            }
            Datum::Array(elements) => {
                let element = |element| self.datum_term(element, &port.parts[0], data);
                elements.iter().map(element).collect::<Result<_>>()?
            }
            Datum::Data(pair) => {
                let field = |(field, port)| self.datum_term(field, port, data);
                pair.fields().iter().zip(&port.parts).map(field).collect::<Result<_>>()?
            }
            _ => return Err(Error::new(ErrorKind::Runtime, "this kind of data is not known")),
        };
        let types: Vec<_> = port.parts.iter().map(|part| self.port_type(part, data)).collect();
        match port.family {
            Global::ARRAY => self.array(types[0], parts.len() as u64, |_, at| parts[at as usize]),
            Global::PAIR => {
                let types = types.into_iter().map(Argument::Type);
                let arguments: Vec<_> =
                    types.chain(parts.into_iter().map(Argument::Term)).collect();
                Ok(self.apply(self.term(TermView::Const(Global::MAKE_PAIR)), &arguments))
            }
            _ => {
                let [mut vector, cons] =
                    [Global::NIL, Global::CONS].map(|global| self.term(TermView::Const(global)));
                for (size, item) in parts.into_iter().rev().enumerate() {
                    self.spend(6)?;
                    vector = self.apply(cons, &[self.nat(size), item, vector].map(Argument::Term));
                }
                Ok(vector)
            }
        }
    }
}
