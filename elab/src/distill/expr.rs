//! One arm for each core form.

use super::brief::is_constant;
use super::numeric::Literal;
use super::plicity::Plicity;
use super::text::comparison;
use super::{Printer, Result};
use crate::names::FOLD_FIN;
use crate::operator::OPERATORS;
use lmd_kernel::internal::Metered;
use lmd_kernel::{
    Binder, Global, Guard, Kind, KindView, Number, Operator, StageIndex, Term, TermView, Type,
    TypeView,
};
use lmd_surface::{BinaryOp, Expr, ExprId, Mark, Mode, Staging};

/// Whether the elaborator will know the type of the term. If not, a `Nat` literal must say it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Checked,
    Inferred,
}

pub(super) type Distilled<'a> = (ExprId, Plicity<'a>);

impl<'a> Printer<'a, '_> {
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.text_bytes += 2;
        if self.meter.spend(steps) {
            self.meter.poll(self.tree.bytes() + self.text_bytes)
        } else {
            Ok(())
        }
    }

    pub(super) fn verbatim(&mut self, text: &str) -> ExprId {
        self.text_bytes += text.len();
        let text = self.tree.name(text);
        self.tree.push(Expr::Verbatim(text))
    }

    /// Counts a node, and prints it with `distill` unless the room has run out.
    #[inline]
    fn node(
        &mut self,
        distill: impl FnOnce(&mut Self) -> Result<Distilled<'a>>,
    ) -> Result<Distilled<'a>> {
        self.spend(1)?;
        let Some(room) = self.room.checked_sub(1) else {
            return Ok((self.verbatim("…"), Plicity::Explicit));
        };
        self.room = room;
        self.deeper(distill)
    }

    pub(super) fn term_expr(
        &mut self,
        term: Term<'a>,
        position: Position,
    ) -> Result<Distilled<'a>> {
        self.node(|this| match term.view() {
            TermView::Var(index) => Ok(this.variable(index.0)),
            _ if position == Position::Checked
                && let Some(elements) = this.list_elements(term) =>
            {
                Ok((this.sequence(&elements, Self::checked)?, Plicity::Explicit))
            }
            TermView::App(..) | TermView::TypeApp(..)
                if let Some(literal) = this.as_literal(term) =>
            {
                Ok((this.literal(literal, position)?, Plicity::Explicit))
            }
            TermView::App(..) if let Some(parts) = comparison(term) => {
                Ok((this.string_comparison(parts)?, Plicity::Explicit))
            }
            TermView::App(..) | TermView::Const(Global::NIL) => this.application(term),
            TermView::Const(global) => Ok(this.global(global)),
            TermView::Lam(..) | TermView::StageLam(..) => this.lambda(term, position),
            TermView::Quote(stage, body) => {
                this.staged(Staging::Quote, stage, |this| this.term_expr(body, position))
            }
            TermView::Splice(stage, body) => {
                this.staged(Staging::Splice, stage, |this| this.term_expr(body, position))
            }
            TermView::Csp(_, body) if this.is_brief() && is_constant(body) => {
                this.term_expr(body, position)
            }
            TermView::Csp(stage, body) => {
                this.staged(Staging::Csp, stage, |this| this.term_expr(body, position))
            }
            TermView::StageApp(function, stage) => {
                let function = this.term_expr(function, Position::Inferred)?;
                this.stage_application(function, stage)
            }
            TermView::TypeApp(function, ty) => {
                let function = this.term_expr(function, Position::Inferred)?;
                this.type_application(function, ty)
            }
            TermView::Case(case) => this.case(case.parts()),
            TermView::Let(x, ty, definition, body) => {
                this.let_in(x, ty, definition, body, position)
            }
            TermView::Fix(f, ty, body) => this.fix(f, ty, body),
            TermView::LetGroup(group, body) => {
                this.let_group(group, |this, _| this.term_expr(body, position))
            }
            TermView::Member(group, before) => {
                this.let_group(group, |this, count| Ok(this.variable(count - 1 - before)))
            }
            TermView::If(test, yes, no) => this.conditional(test, yes, no, position),
            TermView::Match(scrutinee, motive, zero, successor) => {
                this.match_nat(scrutinee, motive, zero, successor)
            }
            TermView::Binary(operator, number, left, right) => {
                this.binary(operator, number, left, right, position)
            }
            view => Ok((this.scalar(view, position)?, Plicity::Explicit)),
        })
    }

    #[inline(never)]
    fn fix(&mut self, f: Binder<'a>, ty: Type<'a>, body: Term<'a>) -> Result<Distilled<'a>> {
        let open = self.open_parameter(f.implicit(false), Some(ty))?;
        let (body, mark) = self.marked_function(f, ty, body)?;
        let binder = lmd_surface::Binder { mark, ..self.close_parameter(open).0 };
        let binders = self.tree.push_binders(&[binder]);
        Ok((self.tree.push(Expr::Fix(binders, body)), Plicity::OfType(ty)))
    }

    /// The function of `f`. Its guard is written only if the text would lead to another.
    pub(super) fn marked_function(
        &mut self,
        f: Binder<'a>,
        ty: Type<'a>,
        body: Term<'a>,
    ) -> Result<(ExprId, Option<Mark>)> {
        let (usual, steps) = self.signature.guard(self.arena, f.guarded(Guard::FirstNumber), ty);
        self.spend(steps)?;
        let inner = |function: &Term<'a>| match function.view() {
            TermView::Lam(_, _, body) | TermView::StageLam(_, body) => Some(body),
            _ => None,
        };
        let parameters = std::iter::successors(Some(body), inner).count() - 1;
        let (body, inspected) = self.inspecting(parameters, |this| this.checked(body))?;
        let mark = match if f.guard() == Guard::FirstNumber { usual } else { f.guard() } {
            guard if guard == inspected.map_or(usual, |position| Guard::At(position as u32)) => {
                None
            }
            Guard::At(position) => Some(Mark::Position(position + 1)),
            _ => Some(Mark::Never),
        };
        Ok((body, mark))
    }

    pub(super) fn checked(&mut self, term: Term<'a>) -> Result<ExprId> {
        Ok(self.term_expr(term, Position::Checked)?.0)
    }

    #[inline(never)]
    fn scalar(&mut self, view: TermView<'a, 'a>, position: Position) -> Result<ExprId> {
        let expr = match view {
            TermView::Int(value @ 0..) => return self.number(&value.to_string()),
            TermView::Int(value) => Expr::Negate(self.number(&value.unsigned_abs().to_string())?),
            TermView::Nat(value) if position == Position::Checked => {
                return self.number(&value.to_string());
            }
            TermView::Nat(value) => {
                Expr::Annotated(self.number(&value.to_string())?, self.builtin("Nat"))
            }
            TermView::Float(value) => return self.float(value),
            TermView::String(bytes) => return self.string(bytes),
            TermView::Bool(value) => return Ok(self.builtin(&value.to_string())),
            // `-1` is a literal, and not the negation of one.
            TermView::Negate(operand) if matches!(operand.view(), TermView::Int(0..)) => {
                let operand = Expr::Annotated(self.checked(operand)?, self.builtin("Int"));
                Expr::Negate(self.tree.push(operand))
            }
            TermView::Negate(operand) if matches!(operand.view(), TermView::Float(x) if x.is_sign_positive()) =>
            {
                let operand = Expr::Annotated(self.checked(operand)?, self.builtin("Float"));
                Expr::Negate(self.tree.push(operand))
            }
            TermView::Negate(operand) => Expr::Negate(self.checked(operand)?),
            TermView::Host(value) => return Ok(self.verbatim(&format!("<{value:?}>"))),
            _ => return Ok(self.verbatim("…")),
        };
        Ok(self.tree.push(expr))
    }

    pub(super) fn number(&mut self, digits: &str) -> Result<ExprId> {
        self.text_bytes += digits.len();
        self.spend(4 + (digits.len() / 19).saturating_pow(2))?;
        let digits = self.tree.name(digits);
        Ok(self.tree.push(Expr::Number(digits)))
    }

    pub(super) fn global(&mut self, global: Global) -> Distilled<'a> {
        let (arena, signature) = (self.arena, self.signature);
        let plicity = match global.is_type() {
            true => signature.kind_of(arena, global).map(Plicity::OfKind),
            false => signature.type_of(arena, global).map(Plicity::OfType),
        };
        let mut name = signature.name(global).unwrap_or("?");
        if global == Global::FOLD
            && signature.find(name) != Some(global)
            && signature.find(FOLD_FIN).is_none()
        {
            name = FOLD_FIN;
        }
        (
            if global.is_builtin() {
                self.builtin(name)
            } else {
                self.top_level(self.own_name(name))
            },
            plicity.unwrap_or(Plicity::Explicit),
        )
    }

    /// A loop down the last arguments, since normal forms can be millions deep there.
    #[inline(never)]
    fn application(&mut self, mut term: Term<'a>) -> Result<Distilled<'a>> {
        let (mut functions, mut result) = (Vec::new(), None);
        // How many more `cons` are known not to end in `nil`.
        let (mut open_ended, mut is_in_list) = (0, false);
        let mut expr = loop {
            if open_ended == 0 {
                match elements(term) {
                    Ok(elements) => break self.sequence(&elements, Self::checked)?,
                    Err(length) => open_ended = length,
                }
            }
            open_ended = open_ended.saturating_sub(1);
            // A list is a literal from its start, or not at all.
            let is_link = self.link(term).is_some();
            let is_rest = std::mem::replace(&mut is_in_list, is_link) && is_link;
            let is_literal = !functions.is_empty()
                && (Literal::is_near(term) || comparison(term).is_some() || (is_link && !is_rest));
            let (TermView::App(function, argument), 1.., false) =
                (term.view(), self.room, is_literal)
            else {
                let position = if is_rest { Position::Inferred } else { Position::Checked };
                break self.term_expr(term, position)?.0;
            };
            let (function, plicity) = self.term_expr(function, Position::Inferred)?;
            let (implicit, rest) = self.next_parameter(plicity)?;
            result = result.or(Some(rest));
            functions.push((function, implicit));
            term = argument;
        };
        for (function, implicit) in functions.into_iter().rev() {
            self.spend(1)?;
            expr = self.applied(function, expr, implicit);
        }
        Ok((expr, result.unwrap_or(Plicity::Explicit)))
    }

    fn applied(&mut self, function: ExprId, argument: ExprId, is_implicit: bool) -> ExprId {
        let form = if is_implicit { Expr::ImplicitApp } else { Expr::App };
        self.push_application(function, form(function, argument), is_implicit)
    }

    fn type_application(
        &mut self,
        (function, plicity): Distilled<'a>,
        ty: Type<'a>,
    ) -> Result<Distilled<'a>> {
        let ((is_implicit, rest), argument) =
            (self.next_parameter(plicity)?, self.type_argument(ty)?);
        Ok((self.applied(function, argument, is_implicit), rest))
    }

    pub(super) fn type_argument(&mut self, ty: Type<'a>) -> Result<ExprId> {
        self.has_implicit_types = self.has_implicit_types || self.has_implicits(ty)?;
        Ok(self.type_expr(ty)?.0)
    }

    pub(super) fn sequence(
        &mut self,
        elements: &[Term<'a>],
        print: fn(&mut Self, Term<'a>) -> Result<ExprId>,
    ) -> Result<ExprId> {
        let shown = &elements[..elements.len().min(self.room.saturating_add(1))];
        let exprs: Vec<_> =
            shown.iter().map(|&element| print(self, element)).collect::<Result<_>>()?;
        let exprs = self.tree.push_exprs(&exprs);
        Ok(self.tree.push(Expr::Vector(exprs)))
    }

    #[inline(never)]
    fn lambda(&mut self, mut term: Term<'a>, position: Position) -> Result<Distilled<'a>> {
        let (of_stages, mut open, mut implicit) =
            (matches!(term.view(), TermView::StageLam(..)), Vec::new(), Vec::new());
        while open.is_empty() || self.room > 0 {
            let (binder, domain, body) = match term.view() {
                TermView::Lam(x, domain, body) if !of_stages => (x, Some(domain), body),
                TermView::StageLam(a, body) if of_stages => (a, None, body),
                _ => break,
            };
            self.spend(8)?;
            implicit.extend(domain.map(|_| binder.is_implicit()));
            open.push(self.open_parameter(binder, domain)?);
            term = body;
        }
        let (body, plicity) = self.term_expr(term, position)?;
        let plicity = implicit
            .into_iter()
            .rfold(plicity, |body, implicit| self.lambda_plicity(implicit, body));
        let binders = self.close_parameters(open);
        Ok((self.tree.push(Expr::Lambda(binders, body)), plicity))
    }

    fn staged(
        &mut self,
        staging: Staging,
        stage: StageIndex,
        body: impl FnOnce(&mut Self) -> Result<Distilled<'a>>,
    ) -> Result<Distilled<'a>> {
        let (name, (body, plicity)) = (self.variable(stage.0).0, body(self)?);
        Ok((self.tree.push(Expr::Staged(staging, Some(name), body)), plicity))
    }

    fn stage_application(
        &mut self,
        (function, plicity): Distilled<'a>,
        stage: &[StageIndex],
    ) -> Result<Distilled<'a>> {
        self.spend(stage.len())?;
        let names: Vec<_> = stage.iter().map(|index| self.variable(index.0).0).collect();
        let names = self.tree.push_exprs(&names);
        let (is_implicit, plicity) = self.next_stage(plicity)?;
        Ok((self.push_application(function, Expr::StageApp(function, names), is_implicit), plicity))
    }

    #[inline(never)]
    fn conditional(
        &mut self,
        test: Term<'a>,
        yes: Term<'a>,
        no: Term<'a>,
        position: Position,
    ) -> Result<Distilled<'a>> {
        let test = self.checked(test)?;
        let (expr, plicity) = match (yes.view(), no.view()) {
            (_, TermView::Bool(false)) => {
                (Expr::Binary(BinaryOp::And, test, self.checked(yes)?), Plicity::Explicit)
            }
            (TermView::Bool(true), _) => {
                (Expr::Binary(BinaryOp::Or, test, self.checked(no)?), Plicity::Explicit)
            }
            _ => {
                let (yes, plicity) = self.term_expr(yes, position)?;
                (Expr::If(test, yes, self.checked(no)?), plicity)
            }
        };
        Ok((self.tree.push(expr), plicity))
    }

    #[inline(never)]
    fn match_nat(
        &mut self,
        scrutinee: Term<'a>,
        (k, motive): (Binder<'a>, Type<'a>),
        zero: Term<'a>,
        (m, successor): (Binder<'a>, Term<'a>),
    ) -> Result<Distilled<'a>> {
        let scrutinee = self.checked(scrutinee)?;
        self.enter(k, Plicity::Explicit);
        let (result, k) = (self.type_expr(motive)?.0, self.leave(None, Mode::Explicit).0);
        let zero = self.checked(zero)?;
        self.enter(m, Plicity::Explicit);
        let (successor, m) = (self.checked(successor)?, self.leave(None, Mode::Explicit).0);
        let binders = self.tree.push_binders(&[k, m]);
        let parts = self.tree.push_match_parts([scrutinee, result, zero, successor]);
        Ok((self.tree.push(Expr::Match(binders, parts)), Plicity::OfType(motive)))
    }

    #[inline(never)]
    fn binary(
        &mut self,
        operator: Operator,
        number: Number,
        left: Term<'a>,
        right: Term<'a>,
        position: Position,
    ) -> Result<Distilled<'a>> {
        use Position::{Checked, Inferred};
        let (first, second) = match position {
            _ if number != Number::Nat => (Checked, Checked),
            Checked if !operator.is_comparison() => (Checked, Checked),
            _ if is_literal(left) && !is_literal(right) => (Checked, Inferred),
            _ => (Inferred, Checked),
        };
        let written = OPERATORS
            .iter()
            .find(|&&(_, other)| other == operator)
            .map_or(BinaryOp::Add, |&(written, _)| written);
        let (left, right, first) = match (bit(left), bit(right), operator) {
            (Some(left), Some(right), Operator::Eq | Operator::Ne) if self.is_brief() => {
                (left, right, Inferred)
            }
            _ => (left, right, first),
        };
        let expr =
            Expr::Binary(written, self.term_expr(left, first)?.0, self.term_expr(right, second)?.0);
        Ok((self.tree.push(expr), Plicity::Explicit))
    }

    pub(super) fn type_expr(&mut self, ty: Type<'a>) -> Result<Distilled<'a>> {
        self.node(|this| match ty.view() {
            TypeView::Const(global) => Ok(this.global(global)),
            TypeView::App(family, index) => {
                let (family, plicity) = this.type_expr(family)?;
                let ((implicit, rest), index) =
                    (this.next_parameter(plicity)?, this.checked(index)?);
                Ok((this.applied(family, index, implicit), rest))
            }
            TypeView::StageApp(family, stage) => {
                let family = this.type_expr(family)?;
                this.stage_application(family, stage)
            }
            TypeView::TypeApp(family, ty) => {
                let family = this.type_expr(family)?;
                this.type_application(family, ty)
            }
            TypeView::Var(index) => Ok(this.variable(index.0)),
            TypeView::Star => Ok((this.tree.push(Expr::Star), Plicity::Explicit)),
            // A parameter's annotation says at which stage its argument is.
            TypeView::Quote(_, ty) => this.type_expr(ty),
            TypeView::If(test, yes, no) => {
                let expr =
                    Expr::If(this.checked(test)?, this.type_expr(yes)?.0, this.type_expr(no)?.0);
                Ok((this.tree.push(expr), Plicity::Explicit))
            }
            TypeView::Match(scrutinee, zero, successor) => {
                Ok((this.type_match_nat(scrutinee, zero, successor)?, Plicity::Explicit))
            }
            TypeView::Case(case) => Ok((this.type_case(case.parts())?, Plicity::Explicit)),
            TypeView::Code(stage, body) => {
                this.staged(Staging::Code, stage, |this| this.type_expr(body))
            }
            TypeView::Pi(x, domain, body) => {
                this.pi(x, Some(domain), |this| Ok(this.type_expr(body)?.0))
            }
            TypeView::Forall(a, body) => this.pi(a, None, |this| Ok(this.type_expr(body)?.0)),
            _ => Ok((this.verbatim("…"), Plicity::Explicit)),
        })
    }

    pub(super) fn kind_expr(&mut self, kind: Kind<'a>) -> Result<ExprId> {
        let distilled = self.node(|this| match kind.view() {
            KindView::Pi(x, domain, rest) => this.pi(x, Some(domain), |this| this.kind_expr(rest)),
            KindView::Forall(a, rest) => this.pi(a, None, |this| this.kind_expr(rest)),
            _ => Ok((this.tree.push(Expr::Star), Plicity::Explicit)),
        });
        Ok(distilled?.0)
    }

    fn pi(
        &mut self,
        binder: Binder<'a>,
        domain: Option<Type<'a>>,
        body: impl FnOnce(&mut Self) -> Result<ExprId>,
    ) -> Result<Distilled<'a>> {
        self.spend(8)?;
        let (open, body) = (self.open_parameter(binder, domain)?, body(self)?);
        let expr = match self.close_parameter(open) {
            (lmd_surface::Binder { ty: Some(domain), mode: Mode::Explicit, .. }, false) => {
                Expr::Arrow(domain, body)
            }
            (binder, _) => Expr::Pi(self.tree.push_binders(&[binder]), body),
        };
        Ok((self.tree.push(expr), Plicity::Explicit))
    }
}

/// `b`, given `if b then 1 else 0`: that is how two `Bool`s are compared.
fn bit(term: Term) -> Option<Term> {
    let TermView::If(test, yes, no) = term.view() else { return None };
    matches!((yes.view(), no.view()), (TermView::Int(1), TermView::Int(0))).then_some(test)
}

fn is_literal(term: Term) -> bool {
    match term.view() {
        TermView::Csp(_, body) => matches!(body.view(), TermView::Nat(_)),
        view => matches!(view, TermView::Nat(_)),
    }
}

/// The elements of what a vector literal elaborates to; or else how many `cons` `term` starts with.
pub(super) fn elements(mut term: Term) -> std::result::Result<Vec<Term>, usize> {
    let mut elements = Vec::new();
    while let TermView::App(function, rest) = term.view()
        && let TermView::App(function, first) = function.view()
        && let TermView::App(cons, size) = function.view()
        && let (TermView::Const(Global::CONS), TermView::Nat(_)) = (cons.view(), size.view())
    {
        elements.push(first);
        term = rest;
    }
    if let TermView::Const(Global::NIL) = term.view() { Ok(elements) } else { Err(elements.len()) }
}
