//! Handing data from Rust to a term. It is written out as syntax and elaborated, so it is checked against
//! the type of its parameter like any argument, indices included.

use super::Session;
use super::command::refused;
use super::query::diagnose;
use crate::{Code, Datum, Diagnostic, Evaluation, Function, Limits};
use lmd_elab::{Failure, Report};
use lmd_kernel::{Arena, Checked, Context, Term};
use lmd_surface::{Expr, ExprId, Tree};

/// A datum that shares its parts can be much larger as syntax than in memory.
const MAX_NODES: usize = 1 << 24;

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
        self.evaluate(&call, limits).map_err(|error| diagnose(&function.into(), error))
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
        self.runtime().function(&call, limits).map_err(|error| diagnose(&generator.into(), error))
    }

    fn call<'a>(
        &self,
        arena: &'a Arena<'a>,
        function: &str,
        arguments: &[Datum],
        limits: &Limits,
    ) -> Result<Checked<'a, Term<'a>>, Diagnostic> {
        let source = &function.into();
        let term = self.read_call(arena, (source, arguments), limits, |elaborator, call| {
            elaborator.term(call)
        })?;
        let checked = Context::new(arena, self.signature()).infer(term, limits);
        checked.map_err(|error| diagnose(source, refused(error)))
    }

    pub(super) fn syntax(&self, tree: &mut Tree, root: &Datum) -> Result<ExprId, Failure> {
        let (mut pending, mut ready) = (vec![(root, false)], Vec::new());
        for _ in 0..MAX_NODES {
            let Some((datum, has_fields)) = pending.pop() else {
                return ready.pop().ok_or(Failure::Inherited);
            };
            let expr = match datum {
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

fn int(tree: &mut Tree, value: i64) -> ExprId {
    let digits = tree.name(&value.unsigned_abs().to_string());
    let (literal, ty) = (tree.push(Expr::Number(digits)), name(tree, "Int"));
    tree.push(if value < 0 { Expr::Negate(literal) } else { Expr::Annotated(literal, ty) })
}
