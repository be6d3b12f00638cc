//! Handing data from Rust to a term. It is written out as syntax and elaborated, so it is checked against
//! the type of its parameter like any argument, indices included. Only [long arrays](super::bulk) are not.

use super::fault::refused;
use super::query::diagnose;
use super::{Session, bulk};
use crate::{CFunction, Code, Datum, Diagnostic, Evaluation, Function, Limits};
use lmd_elab::{Elaborator, Failure, Meaning, Report, Resolver};
use lmd_kernel::{Arena, Checked, Context, Global, Signature, Term, Type};
use lmd_surface::{Expr, ExprId, Tree};

/// A datum that shares its parts can be much larger as syntax than in memory.
const MAX_NODES: usize = 1 << 24;

/// Long arrays that do not fit as they are may do so when written out, as `Ints` do for a `Vector`. That is
/// tried up to this many elements.
const MAX_FALLBACK: usize = 1 << 19;

/// A function applied to data.
struct Call<'a, 'd> {
    arena: &'a Arena<'a>,
    limits: &'d Limits,
    tree: Tree,
    last_written: ExprId,
    expr: ExprId,
    /// The long arrays, each with the type that it seems to have.
    long: Vec<(&'d Datum, Type<'a>)>,
}

type Elaborated<'a> = (Term<'a>, Signature);

impl Session {
    /// Executes `function` applied to `arguments`, which may be of data types. Implicit ones are inferred.
    pub fn eval_with(
        &mut self,
        function: &str,
        arguments: &[Datum],
        limits: &Limits,
    ) -> Result<Evaluation, Diagnostic> {
        let arena = &Arena::new();
        let call = self.call(arena, function, arguments, limits)?;
        let outcome = self.evaluate(&call, limits);
        self.release(&call);
        outcome.map_err(|error| self.failed_execution(&function.into(), error))
    }

    /// Like [`function`](Self::function), for what `generator` gives for `arguments`. So a host can hand
    /// over a syntax tree, and call the code that is generated from it.
    pub fn function_with(
        &mut self,
        generator: &str,
        arguments: &[Datum],
        limits: &Limits,
    ) -> Result<Function, Diagnostic> {
        let arena = &Arena::new();
        let call = self.call(arena, generator, arguments, limits)?;
        let outcome = self.runtime().function(&call, limits);
        self.release(&call);
        outcome.map_err(|error| self.failed_execution(&generator.into(), error))
    }

    /// Like [`to_c`](Self::to_c), for what `generator` gives for `arguments`.
    pub fn to_c_with(
        &mut self,
        generator: &str,
        arguments: &[Datum],
        name: &str,
        limits: &Limits,
    ) -> Result<CFunction, Diagnostic> {
        let arena = &Arena::new();
        let call = self.call(arena, generator, arguments, limits)?;
        let outcome = self.write_c(generator, &call, name, limits);
        self.release(&call);
        outcome
    }

    /// Frees the long arrays of `call`.
    fn release<'a>(&mut self, call: &Checked<'a, Term<'a>>) {
        if call.context().signature().globals().next_back()
            != self.signature().globals().next_back()
        {
            self.runtime.retain(&self.state.signature);
        }
    }

    fn call<'a>(
        &self,
        arena: &'a Arena<'a>,
        function: &str,
        arguments: &[Datum],
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>, Diagnostic> {
        let source = &function.into();
        let prepare = |mut long| {
            let (mut tree, written) = self.parse(source)?;
            let (last_written, mut expr) = (tree.push(Expr::Star), written);
            for argument in arguments {
                let argument = self.syntax(arena, &mut tree, argument, &mut long);
                let argument = argument.map_err(|failure| diagnose(source, failure))?;
                expr = tree.push(Expr::App(expr, argument));
            }
            Ok(Call { arena, limits, tree, last_written, expr, long: long.unwrap_or_default() })
        };
        let mut call: Call = prepare(Some(Vec::new()))?;
        let mut outcome = self.with_apparent_types(&call);
        let is_misfit = |outcome: &Result<_, Failure>| {
            outcome.as_ref().is_err_and(|failure| !failure.is_interruption())
        };
        if !call.long.is_empty() && is_misfit(&outcome) {
            let second = self.with_wanted_types(&call);
            let size =
                call.long.iter().map(|long| bulk::weight(long.0)).fold(0, usize::saturating_add);
            if is_misfit(&second) && size <= MAX_FALLBACK {
                call = prepare(None)?;
                outcome = self.with_apparent_types(&call);
            } else {
                outcome = second;
            }
        }
        let checked = outcome.and_then(|(term, signature)| {
            Context::new(arena, &signature).infer(term, limits).map_err(refused)
        });
        checked.map_err(|failure| diagnose(source, failure))
    }

    fn with_apparent_types<'a>(&self, call: &Call<'a, '_>) -> Result<Elaborated<'a>, Failure> {
        self.with_declared(call, |signature, position| {
            Ok(bulk::declare(signature, call.arena, call.long[position], call.limits)?)
        })
    }

    fn with_wanted_types<'a>(&self, call: &Call<'a, '_>) -> Result<Elaborated<'a>, Failure> {
        let (&Call { arena, limits, .. }, mut stand_ins) = (call, Vec::new());
        let (draft, _) = self.with_declared(call, |signature, position| {
            let global = match call.long[position] {
                (datum @ Datum::Array(_), _) => {
                    bulk::declare_stand_in(signature, arena, datum, limits)
                }
                long => bulk::declare(signature, arena, long, limits),
            }?;
            stand_ins.push(global);
            Ok(global)
        })?;
        self.with_declared(call, |signature, position| {
            let (datum, apparent) = call.long[position];
            let wanted = bulk::wanted_type(arena, draft, (datum, stand_ins[position]));
            Ok(bulk::declare(signature, arena, (datum, wanted.unwrap_or(apparent)), limits)?)
        })
    }

    /// Elaborates `call`, once `declare` has added each of its long arrays to a signature of its own.
    fn with_declared<'a>(
        &self,
        call: &Call<'a, '_>,
        mut declare: impl FnMut(&mut Signature, usize) -> Result<Global, Failure>,
    ) -> Result<Elaborated<'a>, Failure> {
        let (mut signature, mut names) = (self.signature().clone(), self.state.names.clone());
        for position in 0..call.long.len() {
            let global = declare(&mut signature, position)?;
            names.insert(&long_name(position), Meaning::Global(global), None);
        }
        let resolver = &mut Resolver::default();
        let mut elaborator =
            Elaborator::new(call.arena, &signature, call.limits, &call.tree, &names, resolver);
        elaborator.set_last_written(call.last_written);
        let term = elaborator.term(call.expr)?;
        drop(elaborator);
        Ok((term, signature))
    }

    /// Long arrays are added to `long`, and get a name. Without it they are written out too.
    fn syntax<'a, 'd>(
        &self,
        arena: &'a Arena<'a>,
        tree: &mut Tree,
        root: &'d Datum,
        long: &mut Option<Vec<(&'d Datum, Type<'a>)>>,
    ) -> Result<ExprId, Failure> {
        let (mut pending, mut ready) = (vec![(root, false)], Vec::new());
        for _ in 0..MAX_NODES {
            let Some((datum, has_fields)) = pending.pop() else {
                return ready.pop().ok_or(Failure::Inherited);
            };
            let expr = match datum {
                _ if let Some(long) = long
                    && let Some(ty) = bulk::type_if_long(arena, datum) =>
                {
                    long.push((datum, ty));
                    name(tree, &long_name(long.len() - 1))
                }
                Datum::Data(data) if !has_fields => {
                    self.require_constructor(data.constructor())?;
                    pending.push((datum, true));
                    pending.extend(data.fields().iter().rev().map(|field| (field, false)));
                    continue;
                }
                Datum::Array(elements) if !has_fields => {
                    pending.push((datum, true));
                    pending.extend(elements.iter().rev().map(|element| (element, false)));
                    continue;
                }
                Datum::Array(elements) => {
                    sequence(tree, &ready.split_off(ready.len() - elements.len()))
                }
                Datum::Data(data) => {
                    let (head, fields) = (
                        name(tree, data.constructor()),
                        ready.split_off(ready.len() - data.fields().len()),
                    );
                    fields
                        .into_iter()
                        .fold(head, |function, field| tree.push(Expr::App(function, field)))
                }
                &Datum::Int(value) => int(tree, value),
                &Datum::Float(value) => float(tree, value),
                Datum::Nat(value) => {
                    let (digits, ty) = (tree.name(&value.to_string()), name(tree, "Nat"));
                    let literal = tree.push(Expr::Number(digits));
                    tree.push(Expr::Annotated(literal, ty))
                }
                Datum::Bool(value) => name(tree, &value.to_string()),
                Datum::Vector(items) | Datum::Ints(items) => {
                    let items: Vec<_> = items.iter().map(|&item| int(tree, item)).collect();
                    sequence(tree, &items)
                }
                Datum::String(bytes) => {
                    let spelling = tree.name(&lmd_surface::string_literal(bytes));
                    tree.push(Expr::String(spelling))
                }
                Datum::Bytes(bytes) => {
                    let items: Vec<_> = bytes.iter().map(|&byte| character(tree, byte)).collect();
                    sequence(tree, &items)
                }
                Datum::Floats(items) => {
                    let items: Vec<_> = items.iter().map(|&item| float(tree, item)).collect();
                    sequence(tree, &items)
                }
                _ => {
                    return Err(Report::new(
                        Code::Type,
                        None,
                        "an opaque value can be passed only to a `Function`",
                    )
                    .into());
                }
            };
            ready.push(expr);
        }
        Err(Report::new(Code::Limit, None, "this argument is too large").into())
    }

    /// Any other name would let a datum call a function.
    fn require_constructor(&self, name: &str) -> Result<(), Failure> {
        let global = self.state.names.meaning(name).and_then(|meaning| meaning.global());
        if global.is_some_and(|global| self.signature().constructor(global).is_some()) {
            return Ok(());
        }
        let code = if global.is_some() { Code::Type } else { Code::Scope };
        Err(Report::new(code, None, format!("`{}` is not a constructor", name.escape_debug()))
            .into())
    }
}

/// No source can spell it.
fn long_name(position: usize) -> String {
    format!("`{position}")
}

fn name(tree: &mut Tree, text: &str) -> ExprId {
    let name = tree.name(text);
    tree.push(Expr::Name(name))
}

fn sequence(tree: &mut Tree, elements: &[ExprId]) -> ExprId {
    let elements = tree.push_exprs(elements);
    tree.push(Expr::Vector(elements))
}

/// No name is used, since a source may have shadowed `infinity`.
fn float(tree: &mut Tree, value: f64) -> ExprId {
    let digits = tree.name(&value.to_string());
    tree.push(Expr::Float(digits))
}

fn character(tree: &mut Tree, byte: u8) -> ExprId {
    let spelling = tree.name(&format!("'{}'", byte.escape_ascii()));
    tree.push(Expr::Character(spelling, byte))
}

fn int(tree: &mut Tree, value: i64) -> ExprId {
    let digits = tree.name(&value.unsigned_abs().to_string());
    let (literal, ty) = (tree.push(Expr::Number(digits)), name(tree, "Int"));
    tree.push(if value < 0 { Expr::Negate(literal) } else { Expr::Annotated(literal, ty) })
}
