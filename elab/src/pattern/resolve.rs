//! What a written pattern means.

use super::Row;
use super::alternatives::{Alternatives, Names};
use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use lmd_kernel::internal::Metered;
use lmd_kernel::{Binder, Global};
use lmd_surface::{Expr, ExprId, Name};

#[derive(Clone, Copy)]
pub(super) struct Pattern {
    pub(super) expr: ExprId,
    pub(super) form: Form,
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Any,
    /// The variable that `expr` names.
    Name,
    /// With a pattern for each field, implicit ones too, from `start` on in the table of fields.
    Constructor {
        constructor: Global,
        start: usize,
        is_flat: bool,
    },
    /// `c`, or `name + c`.
    Number(u64, Option<ExprId>),
    /// `-c`, which only an `Int` can be.
    Negative(i64),
    /// A string, as it is spelled.
    String(Name),
    /// `p | q`, in the table of alternatives.
    Or(Run),
    /// `[p, q]`, in the table of fields. The type of its column says what it stands for.
    List(Run),
}

/// Neighbours in a table.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Run {
    pub(super) fn range(self) -> std::ops::Range<usize> {
        self.start..self.end
    }
}

/// The parts of the patterns of a `match`.
#[derive(Default)]
pub(super) struct Table {
    pub(super) fields: Vec<Pattern>,
    pub(super) alternatives: Alternatives,
}

impl Pattern {
    pub(super) fn is_irrefutable(self) -> bool {
        matches!(self.form, Form::Any | Form::Name)
    }
}

impl<'a> Elaborator<'a, '_> {
    pub(crate) fn is_wildcard(&self, expr: ExprId) -> bool {
        matches!(self.tree[expr], Expr::Name(name) if &self.tree[name] == "_")
    }

    pub(super) fn pattern_variable(&self, expr: ExprId) -> (Binder<'a>, Site) {
        match self.tree[expr] {
            Expr::Name(name) if !self.is_wildcard(expr) => (
                Binder::new(self.arena.name(&self.tree[name])),
                Site { name: Some(name), span: self.tree.span(expr), ..Site::default() },
            ),
            _ => (Binder::new("_"), Site::default()),
        }
    }

    /// The rows of one arm, for a scrutinee of `count` parts. Only `(p, q) | (r, s)` makes several.
    pub(super) fn rows_of(
        &mut self,
        (arm, written): (usize, ExprId),
        count: usize,
        table: &mut Table,
        rows: &mut Vec<Row>,
    ) -> Outcome<()> {
        let (names, first) = (&mut Names::default(), table.alternatives.count());
        let mut row = |this: &mut Self, expr, table: &mut Table, names: &mut Names| {
            let is_split = count > 1 && !this.is_wildcard(expr);
            let parts = if is_split { this.parts_of(expr) } else { vec![expr; count] };
            let patterns = parts.into_iter().map(|part| this.pattern(part, table, names));
            let patterns = patterns.collect::<Outcome<_>>()?;
            rows.push(Row { patterns, bindings: Vec::new(), arm, shared: None, choice: None });
            Ok(Pattern { expr, form: Form::Any })
        };
        if count > 1 && matches!(self.tree[written], Expr::Alternatives(_)) {
            let all = self.alternatives(written, table, names, row)?;
            for (row, alternative) in rows.iter_mut().rev().zip(all.range().rev()) {
                table.alternatives.choose(row, alternative);
            }
        } else {
            row(self, written, table, names)?;
        }
        table.alternatives.end_arm(arm, first, names);
        Ok(())
    }

    fn pattern(&mut self, expr: ExprId, table: &mut Table, names: &mut Names) -> Outcome<Pattern> {
        self.checker.nbe.spend(4)?;
        self.deeper(|this| {
            let form = match (this.tree[expr], this.written_constructor(expr)?) {
                (Expr::Tuple(parts), _) => {
                    return this.tuple_pattern(expr, &this.tree[parts], table, names);
                }
                (Expr::Alternatives(_), _) => {
                    Form::Or(this.alternatives(expr, table, names, Self::pattern)?)
                }
                (Expr::Vector(elements), _) => {
                    let own = this.tree[elements].iter().map(|&it| this.pattern(it, table, names));
                    let own = own.collect::<Outcome<Vec<_>>>()?;
                    let start = table.fields.len();
                    table.fields.extend(own);
                    Form::List(Run { start, end: table.fields.len() })
                }
                (Expr::Negate(number), _) => {
                    let value = -i128::from(this.pattern_number(number)?);
                    Form::Negative(value.try_into().map_err(|_| this.out_of_range(expr))?)
                }
                (_, Some(constructor)) => {
                    let written = this.written_fields(expr, constructor)?;
                    let field = |field: Option<ExprId>| {
                        field.map_or(Ok(Pattern { expr, form: Form::Any }), |field| {
                            this.pattern(field, table, names)
                        })
                    };
                    let own = written.into_iter().map(field).collect::<Outcome<Vec<_>>>()?;
                    applied(constructor, &own, &mut table.fields)
                }
                (Expr::Name(_), _) if this.is_wildcard(expr) => Form::Any,
                (Expr::Name(name), _) => {
                    let first = names.bind(name, expr).ok_or_else(|| this.bound_twice(expr))?;
                    return Ok(Pattern { expr: first, form: Form::Name });
                }
                (Expr::Number(_), _) => Form::Number(this.pattern_number(expr)?, None),
                (Expr::Character(_, byte), _) => Form::Number(byte.into(), None),
                (Expr::String(spelling), _) => Form::String(spelling),
                (Expr::Binary(_, name, c), _) => {
                    match (this.pattern(name, table, names)?, this.pattern_number(c)?) {
                        (variable, 0) => return Ok(variable),
                        (variable, c) if variable.is_irrefutable() => {
                            Form::Number(c, Some(variable.expr))
                        }
                        _ => return Err(this.not_a_pattern(expr)),
                    }
                }
                _ => return Err(this.not_a_pattern(expr)),
            };
            Ok(Pattern { expr, form })
        })
    }

    fn tuple_pattern(
        &mut self,
        expr: ExprId,
        parts: &[ExprId],
        table: &mut Table,
        names: &mut Names,
    ) -> Outcome<Pattern> {
        let parts = parts
            .iter()
            .map(|&part| self.pattern(part, table, names))
            .collect::<Outcome<Vec<_>>>()?;
        let pair = |second, first| Pattern {
            expr,
            form: applied(Global::MAKE_PAIR, &[first, second], &mut table.fields),
        };
        Ok(parts.into_iter().rev().reduce(pair).unwrap_or(Pattern { expr, form: Form::Any }))
    }

    fn pattern_number(&mut self, expr: ExprId) -> Outcome<u64> {
        let Expr::Number(digits) = self.tree[expr] else { return Err(self.not_a_pattern(expr)) };
        self.tree[digits].parse().map_err(|_| self.out_of_range(expr))
    }

    /// The constructor that a pattern starts with, if it does.
    pub(crate) fn written_constructor(&mut self, expr: ExprId) -> Outcome<Option<Global>> {
        let head = self.head_of(expr);
        let name = match self.tree[head] {
            Expr::Vector(elements) if self.tree[elements].is_empty() => {
                return Ok(Some(Global::NIL));
            }
            Expr::Name(name) if !self.is_wildcard(head) => name,
            _ => return Ok(None),
        };
        match self.lookup(name).transpose()? {
            Some(Resolved::Global(global)) if self.signature.constructor(global).is_some() => {
                self.resolve(name, head).map(|_| Some(global))
            }
            None if head != expr => Err(self.unbound(name, head)),
            _ => Ok(None),
        }
    }

    /// What is written for each field of `constructor`.
    pub(super) fn written_fields(
        &mut self,
        expr: ExprId,
        constructor: Global,
    ) -> Outcome<Vec<Option<ExprId>>> {
        let (spine, implicit) =
            (self.spine(expr).1, self.signature.implicit_fields(self.arena, constructor));
        let (mut rest, mut fields) = (&spine[..], Vec::new());
        for &is_implicit in &implicit {
            fields.push(match rest.first().map(|&first| self.tree[first]) {
                Some(Expr::ImplicitApp(_, field)) => Some(field),
                _ if is_implicit => None,
                Some(Expr::App(_, field)) => Some(field),
                _ => break,
            });
            rest = &rest[usize::from(fields[fields.len() - 1].is_some())..];
        }
        if rest.is_empty() && fields.len() == implicit.len() {
            return Ok(fields);
        }
        Err(self.wrong_fields(
            expr,
            constructor,
            implicit.iter().filter(|&&is_implicit| !is_implicit).count(),
        ))
    }
}

pub(super) fn applied(constructor: Global, own: &[Pattern], fields: &mut Vec<Pattern>) -> Form {
    fields.extend(own);
    Form::Constructor {
        constructor,
        start: fields.len() - own.len(),
        is_flat: own.iter().all(|field| field.is_irrefutable()),
    }
}
