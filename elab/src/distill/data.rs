//! Data: declarations, `match`, and values.

use super::expr::{Distilled, Position};
use super::numeric::Literal;
use super::plicity::Plicity;
use super::{Printer, Result};
use lmd_kernel::{Binder, Cases, Global, Guard, Kind, KindView, Term, TermView, Type, TypeView};
use lmd_surface::{
    self as surface, Arm, BinaryOp, Case, Expr, ExprId, Item, ItemKind, Mark, Mode, Span,
};

/// An arm's pattern with and without its declarations, and its body.
type PrintedArm = ([ExprId; 2], ExprId);

impl<'a> Printer<'a, '_> {
    /// The declaration of a data type or a recursive abbreviation, or of a group of those.
    pub fn type_group(mut self, members: &[Global]) -> Result<String> {
        let (arena, signature) = (self.arena, self.signature);
        let (mut data_types, mut definitions) = (Vec::new(), Vec::new());
        for &global in members {
            let kind =
                signature.kind_of(arena, global).unwrap_or_else(|| arena.kind(KindView::Star));
            match signature.abbreviation(arena, global) {
                Some(body) => definitions.push(self.recursive_type(global, kind, body)?),
                None => data_types.push(self.data_type(global, kind)?),
            }
        }
        let kind = match definitions.is_empty() {
            true => ItemKind::DataGroup(data_types),
            false => ItemKind::TypeGroup(definitions),
        };
        Ok(surface::print_item(&self.tree, &Item { kind, span: Span::default() }, self.style))
    }

    fn recursive_type(
        &mut self,
        global: Global,
        kind: Kind<'a>,
        body: Type<'a>,
    ) -> Result<surface::Definition> {
        let (open, _) = self.open_kind(kind, usize::MAX)?;
        let body = self.type_expr(body)?.0;
        let mark = Some(match self.signature.type_guard(global) {
            Some(Guard::At(position)) => Mark::Position(position + 1),
            _ => Mark::Never,
        });
        let binder = surface::Binder { mark, ..self.declared(global, None) };
        Ok(surface::Definition {
            recursive: true,
            binder,
            parameters: self.close_parameters(open),
            body,
        })
    }

    fn data_type(&mut self, global: Global, kind: Kind<'a>) -> Result<surface::Data> {
        let data = self.signature.data(global);
        let (open, kind) = self.open_kind(kind, data.map_or(usize::MAX, |data| data.parameters))?;
        let (indices, all) =
            (self.kind_expr(kind)?, data.map_or(&[][..], |data| data.constructors));
        let constructors = all.iter().map(|&constructor| self.constructor(constructor));
        Ok(surface::Data {
            constructors: constructors.collect::<Result<_>>()?,
            binder: self.declared(global, Some(indices)),
            parameters: self.close_parameters(open),
        })
    }

    fn declared(&mut self, global: Global, ty: Option<ExprId>) -> surface::Binder {
        let name = self.tree.name(self.own_name(self.signature.name(global).unwrap_or_default()));
        surface::Binder { name, span: Span::default(), ty, mode: Mode::Explicit, mark: None }
    }

    fn constructor(&mut self, constructor: Global) -> Result<surface::Constructor> {
        let (mut ty, mut open) = (self.field_types(constructor), Vec::new());
        while let Some(TypeView::Pi(field, domain, rest)) = ty.map(Type::view) {
            open.push(self.open_parameter(field, Some(domain))?);
            ty = Some(rest);
        }
        let result = ty.map(|ty| self.type_expr(ty)).transpose()?.map(|result| result.0);
        Ok(surface::Constructor {
            binder: self.declared(constructor, result),
            fields: self.close_parameters(open),
        })
    }

    /// In the explicit form, which [`shortened`](Self::shortened) may turn into the plain one.
    #[inline(never)]
    pub(super) fn case(&mut self, cases: Cases<'a, Term<'a>>) -> Result<Distilled<'a>> {
        let (scrutinee, inspected) =
            (self.scrutinee(cases.scrutinee)?, self.level_of(cases.scrutinee));
        let Some((binders, motive)) = &cases.motive else {
            return Ok((self.verbatim("…"), Plicity::Explicit));
        };
        binders.iter().for_each(|&binder| self.enter_field(binder));
        let result = self.type_expr(*motive)?.0;
        let mut bound: Vec<_> = binders.iter().map(|_| self.leave(None, Mode::Explicit)).collect();
        let is_constant = bound.iter().all(|binder| !binder.1);
        let (itself, _) = bound.remove(0);
        let parameters = self.signature.data(cases.family).map_or(0, |data| data.parameters);
        let family = (!bound.is_empty()).then(|| {
            let names = std::iter::repeat_n(None, parameters).chain(bound.iter().rev().map(Some));
            names.fold(self.global(cases.family).0, |family, name| {
                let name = self.field_name(name.filter(|name| name.1).map(|name| name.0));
                self.tree.push(Expr::App(family, name))
            })
        });
        let arms = self.arms(&cases, |this, body| match is_constant {
            true => this.plain_arm(body, inspected),
            false => this.checked(body),
        })?;
        let motive_and_arms = [Some(surface::Motive { scrutinee: itself, family, result }), None]
            .into_iter()
            .enumerate();
        let forms: Vec<_> = motive_and_arms
            .map(|(form, motive)| self.push_case(scrutinee, motive, &arms, form))
            .collect();
        Ok((
            self.push_alternatives(forms[0], is_constant.then_some(forms[1])),
            Plicity::OfType(*motive),
        ))
    }

    #[inline(never)]
    pub(super) fn type_case(&mut self, cases: Cases<'a, Type<'a>>) -> Result<ExprId> {
        let scrutinee = self.scrutinee(cases.scrutinee)?;
        let arms = self.arms(&cases, |this, body| Ok(this.type_expr(body)?.0))?;
        let case = self.push_case(scrutinee, None, &arms, 1);
        Ok(self.tree.push(case))
    }

    #[inline(never)]
    pub(super) fn type_match_nat(
        &mut self,
        scrutinee: Term<'a>,
        zero: Type<'a>,
        (m, successor): (Binder<'a>, Type<'a>),
    ) -> Result<ExprId> {
        let (scrutinee, zero) = (self.scrutinee(scrutinee)?, self.type_expr(zero)?.0);
        self.enter_field(m);
        let (successor, (m, _)) = (self.type_expr(successor)?.0, self.leave(None, Mode::Explicit));
        let (nothing, m, one) = (self.number("0")?, self.field_name(Some(m)), self.number("1")?);
        let more = self.tree.push(Expr::Binary(BinaryOp::Add, m, one));
        let case =
            self.push_case(scrutinee, None, &[([nothing; 2], zero), ([more; 2], successor)], 1);
        Ok(self.tree.push(case))
    }

    fn scrutinee(&mut self, term: Term<'a>) -> Result<ExprId> {
        self.note_inspected(term);
        Ok(self.term_expr(term, Position::Inferred)?.0)
    }

    fn push_case(
        &mut self,
        scrutinee: ExprId,
        motive: Option<surface::Motive>,
        arms: &[PrintedArm],
        form: usize,
    ) -> Expr {
        let arms =
            arms.iter().map(|&(patterns, body)| Arm { pattern: patterns[form], body }).collect();
        Expr::Case(self.tree.push_case(Case { scrutinee, motive, arms }))
    }

    /// In a pattern, `_` and the name of a constructor bind nothing.
    fn enter_field(&mut self, binder: Binder<'a>) {
        // It is not the latest of its name if it hides one of a later `import`.
        let visible =
            self.brevity.as_ref().and_then(|it| it.names.meaning(binder.name())?.global());
        let is_taken = binder.name() == "_"
            || self.spelling.is_some_and(|spelling| spelling.is_affected(binder.name()))
            || [self.signature.find(binder.name()), visible]
                .into_iter()
                .flatten()
                .any(|global| self.signature.constructor(global).is_some());
        self.enter(if is_taken { Binder::new("x'") } else { binder }, Plicity::Explicit);
    }

    fn field_name(&mut self, binder: Option<surface::Binder>) -> ExprId {
        let name = binder.map_or_else(|| self.tree.name("_"), |binder| binder.name);
        self.tree.push(Expr::Name(name))
    }

    fn arms<S: Copy>(
        &mut self,
        cases: &Cases<'a, S>,
        body: impl Fn(&mut Self, S) -> Result<ExprId>,
    ) -> Result<Vec<PrintedArm>> {
        let mut arms = Vec::new();
        for arm in cases.arms.iter().take(self.room.saturating_add(1)) {
            self.spend(8)?;
            let (mut plicity, mut declared) = (self.field_types(arm.constructor), Vec::new());
            let constructor = self.global(arm.constructor).0;
            for &(field, term) in &arm.fields {
                declared.push(term.map(|term| self.checked(term)).transpose()?);
                self.enter_field(field);
                if let Some(TypeView::Pi(_, domain, rest)) = plicity.map(Type::view) {
                    self.set_plicity(Plicity::OfType(domain));
                    plicity = Some(rest);
                }
            }
            let body = body(self, arm.body)?;
            let mut names: Vec<_> = arm
                .fields
                .iter()
                .map(|_| {
                    Some(self.leave(None, Mode::Explicit)).filter(|name| name.1).map(|name| name.0)
                })
                .collect();
            names.reverse();
            let patterns = [&declared[..], &vec![None; names.len()]]
                .map(|declared| self.pattern((arm.constructor, constructor), &names, declared));
            arms.push((patterns, body));
        }
        if let Some(default) = cases.default {
            arms.push(([self.field_name(None); 2], body(self, default)?));
        }
        Ok(arms)
    }

    /// The type of a constructor, past the parameters of its data type.
    fn field_types(&self, constructor: Global) -> Option<Type<'a>> {
        let rest = |ty: Type<'a>, _| match ty.view() {
            TypeView::Pi(_, _, rest) | TypeView::Forall(_, rest) => Some(rest),
            _ => None,
        };
        (0..self.signature.constructor(constructor)?.parameters)
            .try_fold(self.signature.type_of(self.arena, constructor)?, rest)
    }

    fn pattern(
        &mut self,
        (constructor, head): (Global, ExprId),
        names: &[Option<surface::Binder>],
        declared: &[Option<ExprId>],
    ) -> ExprId {
        let implicit = self.signature.implicit_fields(self.arena, constructor);
        let is_needed = |position: usize| names[position].is_some() || declared[position].is_some();
        let braces = (0..names.len())
            .rfind(|&position| implicit.get(position) == Some(&true) && is_needed(position));
        let mut pattern = head;
        for (position, is_implicit) in implicit.into_iter().enumerate().take(names.len()) {
            let name = self.field_name(names[position]);
            let field =
                declared[position].map_or(name, |term| self.tree.push(Expr::Declared(name, term)));
            pattern = match is_implicit {
                true if Some(position) > braces => pattern,
                true => self.tree.push(Expr::ImplicitApp(pattern, field)),
                false => self.tree.push(Expr::App(pattern, field)),
            };
        }
        pattern
    }

    /// A term that stands for a value of a known type. A loop goes down the last fields.
    pub(super) fn value_expr(&mut self, mut term: Term<'a>) -> Result<ExprId> {
        // Each constructor on the way, with all its arguments but the last. A pair has just its first.
        let mut outer: Vec<(ExprId, bool)> = Vec::new();
        let mut is_in_list = false;
        let mut expr = loop {
            self.spend(2)?;
            let is_rest = std::mem::replace(&mut is_in_list, self.link(term).is_some());
            if !is_rest && let Some(elements) = self.list_elements(term) {
                let list = |this: &mut Self| this.sequence(&elements, Self::value_expr);
                break lmd_kernel::internal::Metered::deeper(self, list)?;
            }
            let Some((constructor, arguments)) = self.constructed(term) else {
                break match Literal::of(term) {
                    Ok(literal) => self.bare_literal(literal, Self::value_expr)?,
                    Err(_) => self.checked(term)?,
                };
            };
            let (implicit, is_determined) = self.implicit_arguments(constructor, arguments.len());
            let mut function =
                (constructor != Global::MAKE_PAIR).then(|| self.global(constructor).0);
            let last = arguments.last().and_then(|last| {
                if let (TermView::App(_, last), false) = (last, implicit[arguments.len() - 1]) {
                    Some(*last)
                } else {
                    None
                }
            });
            for (argument, &is_implicit) in
                arguments.iter().zip(&*implicit).take(arguments.len() - usize::from(last.is_some()))
            {
                let argument = match *argument {
                    _ if is_implicit && is_determined => continue,
                    TermView::App(_, field) => {
                        lmd_kernel::internal::Metered::deeper(self, |this| this.value_expr(field))?
                    }
                    TermView::TypeApp(_, ty) => self.type_argument(ty)?,
                    TermView::StageApp(_, stage) if let Some(head) = function => {
                        let names: Vec<_> = stage.iter().map(|a| self.variable(a.0).0).collect();
                        let call = Expr::StageApp(head, self.tree.push_exprs(&names));
                        function = Some(self.push_optional(head, call, is_implicit));
                        continue;
                    }
                    _ => continue,
                };
                let form = if is_implicit { Expr::ImplicitApp } else { Expr::App };
                function = Some(function.map_or(argument, |function| {
                    self.push_optional(function, form(function, argument), is_implicit)
                }));
            }
            let function = function.unwrap_or_else(|| self.verbatim("…"));
            let Some(last) = last else { break function };
            outer.push((function, constructor == Global::MAKE_PAIR));
            term = last;
        };
        while let Some((function, is_pair)) = outer.pop() {
            expr = if is_pair {
                let mut parts = vec![expr, function];
                parts.extend(std::iter::from_fn(|| outer.pop_if(|next| next.1)).map(|next| next.0));
                parts.reverse();
                let parts = self.tree.push_exprs(&parts);
                self.tree.push(Expr::Tuple(parts))
            } else {
                self.push_optional(function, Expr::App(function, expr), false)
            };
        }
        Ok(expr)
    }

    /// The constructor of a declared type that `term` is, with all its applications, innermost first.
    pub(super) fn constructed(
        &self,
        mut term: Term<'a>,
    ) -> Option<(Global, Vec<TermView<'a, 'a>>)> {
        let mut applications = Vec::new();
        while let view @ (TermView::App(function, _)
        | TermView::TypeApp(function, _)
        | TermView::StageApp(function, _)) = term.view()
        {
            applications.push(view);
            term = function;
        }
        applications.reverse();
        let TermView::Const(global) = term.view() else { return None };
        let own = self.signature.constructor(global).filter(|own| own.family != Global::VECTOR)?;
        (own.parameters + own.fields == applications.len()).then_some((global, applications))
    }

    /// Which arguments of a constructor are implicit, and whether its result determines all those.
    pub(super) fn implicit_arguments(
        &mut self,
        constructor: Global,
        count: usize,
    ) -> (std::rc::Rc<[bool]>, bool) {
        let (arena, signature) = (self.arena, self.signature);
        let describe = || {
            let (mut ty, mut implicit, mut open) =
                (signature.type_of(arena, constructor), Vec::new(), Vec::new());
            while let Some(TypeView::Pi(binder, _, rest) | TypeView::Forall(binder, rest)) =
                ty.map(Type::view)
            {
                implicit.push(binder.is_implicit());
                ty = Some(rest);
            }
            let mut undetermined = implicit.clone();
            undetermined
                .iter_mut()
                .take(signature.constructor(constructor).map_or(0, |own| own.parameters))
                .for_each(|parameter| *parameter = false);
            while let Some(TypeView::App(family, index)) = ty.map(Type::view) {
                open.push(index);
                ty = Some(family);
            }
            while let Some(index) = open.pop() {
                match index.view() {
                    TermView::Var(x) => undetermined
                        .iter_mut()
                        .nth_back(x.0 as usize)
                        .into_iter()
                        .for_each(|field| *field = false),
                    TermView::Binary(lmd_kernel::Operator::Add, _, sum, c)
                        if matches!(c.view(), TermView::Nat(_)) =>
                    {
                        open.push(sum)
                    }
                    _ if let Some((_, parts)) = self.constructed(index) => {
                        open.extend(parts.iter().filter_map(|part| {
                            if let TermView::App(_, field) = part { Some(*field) } else { None }
                        }));
                    }
                    _ => {}
                }
            }
            implicit.resize(count, false);
            (implicit.into(), !undetermined.contains(&true))
        };
        let described = self.constructors.get(&constructor).cloned().unwrap_or_else(describe);
        self.constructors.entry(constructor).or_insert(described).clone()
    }
}
