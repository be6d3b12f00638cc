//! Names for bound variables. A binder keeps its name until that would capture another.

use super::plicity::Plicity;
use super::{Printer, Result};
use lmd_kernel::{Binder, Kind, KindView, Term, TermView, Type};
use lmd_surface::{self as surface, Binders, Expr, ExprId, Mode, Name, Span};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Scope<'a> {
    variables: Vec<Variable<'a>>,
    /// The levels of the variables that have each name, innermost last.
    by_name: FxHashMap<Name, Vec<usize>>,
    /// The last number that was added to each name.
    suffixes: FxHashMap<&'a str, usize>,
    /// The level of each variable that a `match` has inspected, in the order of the text.
    inspected: Vec<usize>,
}

struct Variable<'a> {
    written: &'a str,
    name: Name,
    /// The one node that all its uses share, so that renaming it takes constant time.
    expr: ExprId,
    plicity: Plicity<'a>,
    is_used: bool,
    /// The level of the variable that is printed for it. It is its own, unless its `let` is left out.
    shown: usize,
}

/// A parameter whose scope is being printed.
pub(super) struct OpenParameter {
    ty: Option<ExprId>,
    mode: Mode,
}

impl<'a> Printer<'a, '_> {
    pub(super) fn enter(&mut self, binder: Binder<'a>, plicity: Plicity<'a>) {
        let is_usable = surface::is_name(binder.name());
        self.enter_as(if is_usable { binder.name() } else { "x" }, plicity);
    }

    pub(super) fn enter_as(&mut self, written: &'a str, plicity: Plicity<'a>) {
        let name = self.tree.name(written);
        self.scope.by_name.entry(name).or_default().push(self.scope.variables.len());
        let expr = self.tree.push(Expr::Name(name));
        let shown = self.scope.variables.len();
        self.scope.variables.push(Variable { written, name, expr, plicity, is_used: false, shown });
    }

    /// Enters a variable that is printed as the one at `level`.
    pub(super) fn enter_alias(&mut self, level: usize) {
        self.scope.variables.push(Variable { ..self.scope.variables[level] });
    }

    pub(super) fn leave_alias(&mut self) {
        self.scope.variables.pop();
    }

    /// The level of the variable that is printed for `term`, if it is one.
    pub(super) fn level_of(&self, term: Term) -> Option<usize> {
        let TermView::Var(index) = term.view() else { return None };
        Some(self.scope.variables.iter().nth_back(index.0 as usize)?.shown)
    }

    /// `likely` if that variable is written as `binder` is, and else the nearest that is.
    pub(super) fn namesake(&self, binder: Binder, likely: Option<usize>) -> Option<usize> {
        const NEAREST: usize = 256;
        let variables = &self.scope.variables;
        let mut levels = likely.into_iter().chain((0..variables.len()).rev().take(NEAREST));
        levels.find(|&at| variables[at].written == binder.name()).map(|at| variables[at].shown)
    }

    /// The binder of the innermost variable, with its final name, and whether it was used.
    pub(super) fn leave(&mut self, ty: Option<ExprId>, mode: Mode) -> (surface::Binder, bool) {
        let variable =
            self.scope.variables.pop().expect("each binder is entered before it is left");
        self.scope.by_name.entry(variable.name).or_default().pop();
        (
            surface::Binder { name: variable.name, span: Span::default(), ty, mode, mark: None },
            variable.is_used,
        )
    }

    /// Enters a term parameter, or a stage parameter if there is no `domain`.
    pub(super) fn open_parameter(
        &mut self,
        binder: Binder<'a>,
        domain: Option<Type<'a>>,
    ) -> Result<OpenParameter> {
        let ty = domain.map(|domain| self.type_expr(domain)).transpose()?.map(|(expr, _)| expr);
        self.enter(binder, domain.map_or(Plicity::Explicit, Plicity::OfType));
        Ok(OpenParameter { ty, mode: Mode::new(ty.is_none(), binder.is_implicit()) })
    }

    /// Enters at most `count` parameters of `kind`. Returns them, and the rest of it.
    pub(super) fn open_kind(
        &mut self,
        mut kind: Kind<'a>,
        count: usize,
    ) -> Result<(Vec<OpenParameter>, Kind<'a>)> {
        let mut open = Vec::new();
        while open.len() < count {
            let (parameter, domain, rest) = match kind.view() {
                KindView::Pi(parameter, domain, rest) => (parameter, Some(domain), rest),
                KindView::Forall(parameter, rest) => (parameter, None, rest),
                _ => break,
            };
            open.push(self.open_parameter(parameter, domain)?);
            kind = rest;
        }
        Ok((open, kind))
    }

    pub(super) fn close_parameter(&mut self, parameter: OpenParameter) -> (surface::Binder, bool) {
        self.leave(parameter.ty, parameter.mode)
    }

    pub(super) fn close_parameters(&mut self, open: Vec<OpenParameter>) -> Binders {
        let mut binders: Vec<_> =
            open.into_iter().rev().map(|parameter| self.close_parameter(parameter).0).collect();
        binders.reverse();
        self.tree.push_binders(&binders)
    }

    pub(super) fn variable(&mut self, index: u32) -> (ExprId, Plicity<'a>) {
        let Some(level) = self.scope.variables.len().checked_sub(index as usize + 1) else {
            let name = self.outside.map(|names| names(index - self.scope.variables.len() as u32));
            return (
                self.top_level(&name.unwrap_or_else(|| format!("#{index}"))),
                Plicity::Explicit,
            );
        };
        let level = self.scope.variables[level].shown;
        self.uncover(self.scope.variables[level].name, level + 1);
        let variable = &mut self.scope.variables[level];
        variable.is_used = true;
        self.text_bytes += variable.written.len();
        (variable.expr, variable.plicity)
    }

    pub(super) fn set_plicity(&mut self, plicity: Plicity<'a>) {
        self.scope.variables.last_mut().into_iter().for_each(|last| last.plicity = plicity);
    }

    pub(super) fn note_inspected(&mut self, scrutinee: Term) {
        self.scope.inspected.extend(self.level_of(scrutinee));
    }

    /// Prints a function, and says which of its `parameters` a `match` inspects first.
    pub(super) fn inspecting(
        &mut self,
        parameters: usize,
        print: impl FnOnce(&mut Self) -> Result<ExprId>,
    ) -> Result<(ExprId, Option<usize>)> {
        let (first, since) = (self.scope.variables.len(), self.scope.inspected.len());
        let function = print(self)?;
        self.spend((self.scope.inspected.len() - since) / 16)?;
        let mut positions =
            self.scope.inspected[since..].iter().filter_map(|level| level.checked_sub(first));
        Ok((function, positions.find(|&position| position < parameters)))
    }

    pub(super) fn top_level(&mut self, text: &str) -> ExprId {
        let name = self.tree.name(text);
        self.uncover(name, 0);
        self.text_bytes += text.len();
        self.tree.push(Expr::Name(name))
    }

    /// Renames the variables from `level` on that hide `name`.
    fn uncover(&mut self, name: Name, level: usize) {
        while let Some(hiding) = self
            .scope
            .by_name
            .get_mut(&name)
            .and_then(|levels| levels.pop_if(|last| *last >= level))
        {
            let fresh = self.fresh_name(self.scope.variables[hiding].written);
            self.scope.by_name.insert(fresh, vec![hiding]);
            self.scope.variables[hiding].name = fresh;
            self.tree.replace(self.scope.variables[hiding].expr, Expr::Name(fresh));
        }
    }

    fn fresh_name(&mut self, base: &'a str) -> Name {
        let separator = if base.ends_with(char::is_numeric) { "_" } else { "" };
        let suffix = self.scope.suffixes.entry(base).or_default();
        loop {
            *suffix += 1;
            let candidate = format!("{base}{separator}{suffix}");
            if self.tree.find_name(&candidate).is_none() {
                return self.tree.name(&candidate);
            }
        }
    }
}
