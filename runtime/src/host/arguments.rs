//! Arguments of any data type. A datum lacks its implicit fields, so it is elaborated to a term. Types go from
//! the top down, and the term is put together from the bottom up, on a stack of its own.

use super::input::{Input, Layer, Misfit};
use crate::{Function, Result};
use lmd_kernel::internal::{Meter, free_variables};
use lmd_kernel::{
    Arena, Checked, Context, Datum, Error, ErrorKind, Global, Limits, Number, Operator, Term,
    TermView, Type, TypeShape, TypeValue, TypeView,
};
use lmd_unify::{Failure, Solver};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::rc::Rc;

/// An array of numbers with fewer elements is written out.
const LONG: usize = 32;
/// About what one part of a datum costs. Each call of the kernel has a budget of its own, and a datum that
/// shares its parts may have any number of them.
const STEPS_PER_PART: usize = 32;
const BYTES_PER_PART: usize = 2048;

type CheckedTerm<'a> = Checked<'a, Term<'a>>;
/// The label is the number of a part of an argument.
type Outcome<'a, T> = std::result::Result<T, Failure<'a, usize>>;

pub(crate) fn call(function: &Function, arguments: &[Datum], limits: &Limits) -> Result<Datum> {
    let (arena, wanted, given) = (&Arena::new(), function.interface.arity(), arguments.len());
    if wanted != given {
        return Err(misfit(format!("the function takes {wanted} arguments, not {given}")));
    }
    let mut elaboration = Elaboration::new(&Context::new(arena, &function.ty.signature), limits);
    let terms =
        elaboration.arguments(function.ty.constant, arguments).map_err(
            |failure| match elaboration.explain(failure) {
                Misfit { error, place: Some((position, _)) } => {
                    misfit(format!("argument {}: {error}", position + 1))
                }
                other => other.error,
            },
        )?;
    let (signature, primitives) =
        (elaboration.context.signature().clone(), std::mem::take(&mut elaboration.primitives));
    drop(elaboration);

    let result = function.shared.run(&signature, limits, &function.routing, |machine| {
        let call =
            terms.iter().copied().try_fold(smallvec![function.value.clone()], |mut call, term| {
                machine.execute(term).map(|value| call.push(value))?;
                Ok::<crate::code::value::Items, Error>(call)
            });
        for primitive in &primitives {
            function.shared.globals.borrow_mut().remove(primitive);
        }
        function.direct.call(machine, &call?)
    });
    function.export(result?)
}

/// `function` applied to `arguments`, which are for its explicit parameters. The others are inferred, and each stage is
/// ε. So a generator is run, and later arguments go to its code.
pub fn apply_to_data<'a, 'd, I: Input<'d>>(
    function: &CheckedTerm<'a>,
    arguments: &[I],
    limits: &'d Limits,
) -> std::result::Result<CheckedTerm<'a>, Misfit<I>> {
    let mut elaboration = Elaboration::new(function.context(), limits);
    elaboration.whole_call(function, arguments).map_err(|failure| elaboration.explain(failure))
}

fn misfit(message: String) -> Error {
    Error::new(ErrorKind::Type, message)
}

/// What a constructor does with an argument.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Implicit,
    Explicit,
    /// It is explicit, and the type of a later field or of the whole depends on it.
    Named,
}

/// A term that is being put together.
struct Frame<'a, I> {
    term: CheckedTerm<'a>,
    /// What it still lacks, the next one last.
    slots: Vec<Slot<'a, I>>,
    wanted: TypeValue<'a>,
    label: usize,
}

enum Slot<'a, I> {
    /// A stage parameter. No stage variable is in scope.
    Epsilon,
    Type(Checked<'a, Type<'a>>),
    Term(CheckedTerm<'a>),
    /// With the unknown that stands for it in types, if any depends on it.
    Field(I, TypeValue<'a>, Option<CheckedTerm<'a>>),
    /// With `push` for the elements before it.
    Element(I, TypeValue<'a>, CheckedTerm<'a>),
}

struct Elaboration<'a, 'd, I> {
    arena: &'a Arena<'a>,
    /// It gains the `primitives`.
    context: Context<'a>,
    solver: Solver<'a, usize>,
    limits: &'d Limits,
    meter: Meter,
    parts: usize,
    /// The position of the argument at hand.
    argument: usize,
    /// Each part that has been opened, with the position of its argument. The first label is for none.
    labels: Vec<Option<(usize, I)>>,
    label: usize,
    /// For each constructor that has been met.
    uses: FxHashMap<Global, Rc<[Use]>>,
    /// Those that give long arrays and opaque values.
    primitives: Vec<Global>,
}

impl<'a, 'd> Elaboration<'a, 'd, &'d Datum> {
    /// A closed term for each argument of `function`, which the kernel has checked.
    fn arguments(&mut self, function: Global, data: &'d [Datum]) -> Outcome<'a, Vec<Term<'a>>> {
        let mut call = self.constant(function)?;
        for (position, datum) in data.iter().enumerate() {
            self.argument = position;
            let TypeShape::Pi(_, wanted) = call.type_value(self.limits)?.shape(self.limits)? else {
                return Err(misfit("the function takes no such argument".into()).into());
            };
            call = call.apply(&self.term(datum, wanted)?, self.limits)?;
        }
        let (mut call, mut terms) = (self.solver.finish(&call, self.limits)?.syntax(), Vec::new());
        while let TermView::App(function, argument) = call.view() {
            terms.push(argument);
            call = function;
        }
        terms.reverse();
        Ok(terms)
    }
}

impl<'a, 'd, I: Input<'d>> Elaboration<'a, 'd, I> {
    fn new(context: &Context<'a>, limits: &'d Limits) -> Self {
        let solver = Solver::new(context);
        Elaboration {
            arena: context.arena(),
            context: solver.context().clone(),
            solver,
            limits,
            meter: Meter::new(limits),
            parts: 0,
            argument: 0,
            labels: vec![None],
            label: 0,
            uses: FxHashMap::default(),
            primitives: Vec::new(),
        }
    }

    fn whole_call(
        &mut self,
        function: &CheckedTerm<'a>,
        data: &[I],
    ) -> Outcome<'a, CheckedTerm<'a>> {
        let (limits, mut call) = (self.limits, self.context.infer(function.syntax(), self.limits)?);
        loop {
            self.label = 0;
            self.spend(1)?;
            let ty = self.solver.known(&call.type_value(limits)?, limits)?;
            call = match (ty.shape(limits)?, data.get(self.argument)) {
                (TypeShape::Forall(_), _) => call.apply_stage(&[], limits)?,
                (TypeShape::Pi(binder, wanted), next) if !binder.is_implicit() => {
                    let missing = || format!("an argument of the type `{wanted}` is missing");
                    let argument = self.term(*next.ok_or_else(|| misfit(missing()))?, wanted)?;
                    self.argument += 1;
                    call.apply(&argument, limits)?
                }
                (TypeShape::Pi(..) | TypeShape::TypePi(_), _) => {
                    self.solver.apply_to_unknown(0, &call, &self.context, limits)?
                }
                (_, Some(_)) => {
                    let (taken, given) = (self.argument, data.len());
                    let plural = if taken == 1 { "" } else { "s" };
                    return Err(
                        misfit(format!("it takes {taken} argument{plural}, not {given}")).into()
                    );
                }
                (_, None) => return self.solver.finish(&call, limits),
            };
        }
    }

    fn explain(&self, failure: Failure<'a, usize>) -> Misfit<I> {
        let label = match failure {
            Failure::Kernel(error) if error.is_interruption() => {
                return Misfit { error, place: None };
            }
            Failure::Clash(ref clash) => clash.label,
            Failure::Unsolved(ref unsolved) => unsolved.label,
            _ => self.label,
        };
        Misfit { error: misfit(failure.to_string()), place: self.labels[label] }
    }

    fn start(&mut self, part: I) {
        self.label = self.labels.len();
        self.labels.push(Some((self.argument, part)));
    }

    fn spend(&mut self, parts: usize) -> Result<()> {
        self.parts = self.parts.saturating_add(parts);
        if self.meter.spend(parts.saturating_mul(STEPS_PER_PART)) {
            self.meter.poll(self.parts.saturating_mul(BYTES_PER_PART))?;
        }
        Ok(())
    }

    fn term(&mut self, datum: I, wanted: TypeValue<'a>) -> Outcome<'a, CheckedTerm<'a>> {
        let (limits, mut frame, mut outer) = (self.limits, self.open(datum, wanted)?, Vec::new());
        loop {
            self.label = frame.label;
            match frame.slots.last() {
                Some(Slot::Epsilon) => frame.term = frame.term.apply_stage(&[], limits)?,
                Some(Slot::Type(ty)) => frame.term = frame.term.apply_type(ty, limits)?,
                Some(Slot::Term(term)) => frame.term = frame.term.apply(term, limits)?,
                Some(Slot::Field(datum, wanted, _) | Slot::Element(datum, wanted, _)) => {
                    let inner = self.open(*datum, wanted.clone())?;
                    outer.push(std::mem::replace(&mut frame, inner));
                    continue;
                }
                None => {
                    let part =
                        self.solver.convert(self.label, &frame.term, &frame.wanted, limits)?;
                    let Some(next) = outer.pop() else { return Ok(part) };
                    frame = next;
                    frame.term = match frame.slots.last() {
                        Some(Slot::Element(.., push)) => {
                            push.apply(&frame.term, limits)?.apply(&part, limits)?
                        }
                        Some(Slot::Field(.., Some(unknown))) => {
                            self.solver.unify(self.label, unknown, &part, limits)?;
                            frame.term.apply(unknown, limits)?
                        }
                        _ => frame.term.apply(&part, limits)?,
                    };
                }
            }
            frame.slots.pop();
        }
    }

    /// The outermost layer of `part`.
    fn open(&mut self, part: I, wanted: TypeValue<'a>) -> Outcome<'a, Frame<'a, I>> {
        self.start(part);
        self.spend(1)?;
        let (known, mut slots) = (self.solver.known(&wanted, self.limits)?, Vec::new());
        let family = match known.shape(self.limits)? {
            TypeShape::Family(family) => Some(family),
            _ => None,
        };
        let layer = part.layer(&known, self.limits).map_err(|(inner, error)| {
            self.start(inner);
            error
        })?;
        let term = match layer {
            Layer::Whole(datum) => self.whole(&datum, family, &known)?,
            Layer::Long(elements, element) => {
                let family = self.arena.ty(TypeView::Const(Global::ARRAY));
                let family = self.arena.ty(TypeView::TypeApp(family, element));
                let ty = self.arena.ty(TypeView::App(family, self.nat(elements.len())));
                self.primitive(&Datum::Array(elements), ty)?
            }
            Layer::Array(elements) => self.array(&elements, &known, &mut slots)?,
            Layer::Data(name, fields) => {
                self.constructed((&name, &fields), family, &known, &mut slots)?
            }
        };
        slots.reverse();
        Ok(Frame { term, slots, wanted, label: self.label })
    }

    fn whole(
        &mut self,
        datum: &Datum,
        family: Option<Global>,
        known: &TypeValue<'a>,
    ) -> Outcome<'a, CheckedTerm<'a>> {
        Ok(match datum {
            &Datum::Int(value) => self.literal(TermView::Int(value))?,
            &Datum::Float(value) => self.literal(TermView::Float(value))?,
            &Datum::Bool(value) => self.literal(TermView::Bool(value))?,
            &Datum::Nat(index) if family == Some(Global::FIN) => self.index(index, known)?,
            &Datum::Nat(value) => self.literal(TermView::Nat(&value.into()))?,
            Datum::Floats(items) => {
                let items = items.iter().map(|&item| TermView::Float(item));
                self.numbers(datum, Some(Global::FLOAT), items)?
            }
            Datum::Ints(items) => {
                self.numbers(datum, Some(Global::INT), items.iter().map(|&it| TermView::Int(it)))?
            }
            Datum::Vector(items) => {
                self.numbers(datum, None, items.iter().rev().map(|&it| TermView::Int(it)))?
            }
            Datum::String(bytes) => {
                self.spend(bytes.len() / BYTES_PER_PART)?;
                self.literal(TermView::String(bytes))?
            }
            Datum::Bytes(bytes) => {
                self.spend(bytes.len() / BYTES_PER_PART)?;
                let string = self.literal(TermView::String(bytes))?;
                self.constant(Global::BYTES)?.apply(&string, self.limits)?
            }
            _ => self.primitive(datum, known.written(self.limits)?.syntax())?,
        })
    }

    fn literal(&self, view: TermView<'a, '_>) -> Result<CheckedTerm<'a>> {
        self.context.infer(self.arena.term(view), self.limits)
    }

    fn constant(&self, global: Global) -> Result<CheckedTerm<'a>> {
        self.literal(TermView::Const(global))
    }

    fn nat(&self, value: usize) -> Term<'a> {
        self.arena.term(TermView::Nat(&(value as u64).into()))
    }

    fn unknown(&mut self, ty: &TypeValue<'a>) -> Result<CheckedTerm<'a>> {
        self.solver.term(self.label, &self.context, ty, self.limits)
    }

    /// Unifies two types ahead of the term, so that its parts know theirs.
    fn expect(&mut self, found: &TypeValue<'a>, wanted: &TypeValue<'a>) -> Outcome<'a, ()> {
        let any = self.unknown(found)?;
        self.solver.convert(self.label, &any, wanted, self.limits).map(|_| ())
    }

    /// `wrap {index + ?} index`, whose type has a solution only if `index` is in range.
    fn index(&mut self, index: u64, wanted: &TypeValue<'a>) -> Outcome<'a, CheckedTerm<'a>> {
        let (limits, literal) = (self.limits, self.literal(TermView::Nat(&index.into()))?);
        let room = self.unknown(&literal.type_value(limits)?)?;
        let last = literal.binary(Operator::Add, Number::Nat, &room, limits)?;
        let term = self.constant(Global::WRAP)?.apply(&last, limits)?.apply(&literal, limits)?;
        self.solver.convert(self.label, &term, wanted, limits).map_err(|failure| match failure {
            Failure::Clash(_) => misfit(format!("expected `{wanted}`, found {index}")).into(),
            other => other,
        })
    }

    /// An array of `element`, or without that a vector, whose `items` come in the order of construction.
    fn numbers(
        &mut self,
        datum: &Datum,
        element: Option<Global>,
        items: impl ExactSizeIterator<Item = TermView<'a, 'static>>,
    ) -> Result<CheckedTerm<'a>> {
        let (arena, length) = (self.arena, items.len());
        let named = |global| arena.ty(TypeView::Const(global));
        if length >= LONG {
            self.spend(length * size_of::<u64>() / BYTES_PER_PART)?;
            let family = element.map_or(named(Global::VECTOR), |element| {
                arena.ty(TypeView::TypeApp(named(Global::ARRAY), named(element)))
            });
            return self.primitive(datum, arena.ty(TypeView::App(family, self.nat(length))));
        }
        self.spend(length)?;
        let constant = |global| arena.term(TermView::Const(global));
        let (mut whole, extend) = match element {
            Some(element) => [Global::EMPTY, Global::PUSH]
                .map(|global| arena.term(TermView::TypeApp(constant(global), named(element))))
                .into(),
            None => (constant(Global::NIL), constant(Global::CONS)),
        };
        for (size, item) in items.map(|item| arena.term(item)).enumerate() {
            let [first, second] = if element.is_some() { [whole, item] } else { [item, whole] };
            let apply = |function, argument| arena.term(TermView::App(function, argument));
            whole = [self.nat(size), first, second].into_iter().fold(extend, apply);
        }
        self.context.infer(whole, self.limits)
    }

    fn array(
        &mut self,
        elements: &[I],
        wanted: &TypeValue<'a>,
        slots: &mut Vec<Slot<'a, I>>,
    ) -> Outcome<'a, CheckedTerm<'a>> {
        self.spend(elements.len())?;
        let limits = self.limits;
        let element = self.solver.ty(self.label, &self.context, limits)?;
        let family =
            self.context.infer_kind(self.arena.ty(TypeView::Const(Global::ARRAY)), limits)?;
        let size = self.context.infer(self.nat(elements.len()), limits)?;
        let found = family.apply_type(&element, limits)?.apply(&size, limits)?;
        self.expect(&found.value(limits)?, wanted)?;
        let (push, ty) =
            (self.constant(Global::PUSH)?.apply_type(&element, limits)?, element.value(limits)?);
        for (size, &datum) in elements.iter().enumerate() {
            let push = push.apply(&self.context.infer(self.nat(size), limits)?, limits)?;
            slots.push(Slot::Element(datum, ty.clone(), push));
        }
        Ok(self.constant(Global::EMPTY)?.apply_type(&element, limits)?)
    }

    fn constructed(
        &mut self,
        (name, fields): (&str, &[I]),
        family: Option<Global>,
        wanted: &TypeValue<'a>,
        slots: &mut Vec<Slot<'a, I>>,
    ) -> Outcome<'a, CheckedTerm<'a>> {
        let signature = self.context.signature();
        let global = match family {
            Some(family) => signature.data(family).and_then(|data| {
                data.constructors.iter().copied().find(|&it| signature.name(it) == Some(name))
            }),
            None => signature.find(name),
        };
        let Some(global) = global.filter(|&global| signature.constructor(global).is_some()) else {
            let name = name.escape_debug();
            return Err(misfit(format!("`{name}` is not a constructor of `{wanted}`")).into());
        };
        let (uses, limits, given) = (self.uses(global)?, self.limits, fields.len());
        let explicit = uses.iter().filter(|&&it| it != Use::Implicit).count();
        if explicit != given {
            return Err(misfit(format!("`{name}` takes {explicit} fields, not {given}")).into());
        }
        let (head, mut fields) = (self.constant(global)?, fields.iter().copied());
        let mut ty = head.type_value(limits)?;
        for &how in uses.iter() {
            let field = if how == Use::Implicit { None } else { fields.next() };
            slots.push(match (ty.shape(limits)?, field) {
                (TypeShape::TypePi(_), None) => {
                    let unknown = self.solver.ty(self.label, &self.context, limits)?;
                    ty = ty.instantiate_type(&unknown, limits)?;
                    Slot::Type(unknown)
                }
                (TypeShape::Forall(_), None) => {
                    ty = ty.instantiate_stage(&[], limits)?;
                    Slot::Epsilon
                }
                (TypeShape::Pi(_, domain), _) => {
                    let unknown = self.unknown(&domain)?;
                    ty = ty.instantiate(&unknown, limits)?;
                    match field {
                        Some(it) => Slot::Field(it, domain, (how == Use::Named).then_some(unknown)),
                        None => Slot::Term(unknown),
                    }
                }
                _ => return Err(misfit(format!("a field of `{name}` is not data")).into()),
            });
        }
        self.expect(&ty, wanted).map(|()| head)
    }

    fn uses(&mut self, global: Global) -> Result<Rc<[Use]>> {
        if let Some(known) = self.uses.get(&global) {
            return Ok(known.clone());
        }
        let signature = self.context.signature();
        let parameters = signature.constructor(global).map_or(0, |it| it.parameters);
        let implicit = signature.implicit_fields(self.arena, global);
        let (mut ty, mut uses) = (signature.type_of(self.arena, global), Vec::new());
        for is_implicit in std::iter::repeat_n(true, parameters).chain(implicit) {
            ty = ty.and_then(|ty| match ty.view() {
                TypeView::Pi(.., rest) | TypeView::Forall(_, rest) => Some(rest),
                _ => None,
            });
            uses.push(match ty {
                _ if is_implicit => Use::Implicit,
                Some(rest) if !free_variables(self.arena, &mut self.meter, rest)?.contains(&0) => {
                    Use::Explicit
                }
                _ => Use::Named,
            });
        }
        Ok(self.uses.entry(global).or_insert(uses.into()).clone())
    }

    /// A constant that gives `datum`, for what has no syntax, or one that is far larger.
    fn primitive(&mut self, datum: &Datum, ty: Type<'a>) -> Result<CheckedTerm<'a>> {
        let (mut signature, datum) = (self.context.signature().clone(), datum.clone());
        let is_opaque = matches!(datum, Datum::Opaque(_));
        let give = move |_: &[Datum]| Ok(datum.clone());
        let global = signature.declare_primitive(self.arena, "…", ty, give, self.limits);
        let fits = |global| signature.primitive(global).is_some_and(|it| it.call(&mut []).is_ok());
        let global = match global {
            Ok(global) if !is_opaque || fits(global) => global,
            Err(error) if error.is_interruption() => return Err(error),
            _ => {
                let ty = self.context.display(ty);
                return Err(misfit(format!(
                    "expected `{ty}`, found an opaque value of another type"
                )));
            }
        };
        self.context = self.context.with_signature(&signature)?;
        self.primitives.push(global);
        self.constant(global)
    }
}
