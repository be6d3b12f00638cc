//! The explicit form of `match`, which is the kernel's: one level, a written motive, and no refinement.

use crate::elaborator::{Elaborator, Resolved, Site};
use crate::report::Outcome;
use crate::term::Typed;
use lmd_kernel::internal::{DataType, Env, Level, TypeShape, Value};
use lmd_kernel::{Arm, Binder, Cases, Global, Term, TermView, Type};
use lmd_surface::{Case, Expr, ExprId, Motive};
use rustc_hash::FxHashSet;

impl<'a> Elaborator<'a, '_> {
    pub(super) fn explicit_case(
        &mut self,
        whole: ExprId,
        case: &Case,
        written: Motive,
    ) -> Outcome<Typed<'a>> {
        let (depth, (scrutinee, found)) = (self.depth(), self.infer(case.scrutinee)?);
        let (found, _) = self.instantiate(found)?;
        let ty =
            self.checker.data_type(found)?.ok_or_else(|| self.not_data(case.scrutinee, found))?;
        let mut binders = self.index_binders(written.family, &ty, found)?;
        binders.push((self.core_binder(&written.scrutinee), Site::of(&written.scrutinee)));
        self.bind_motive(&ty, binders.iter().cloned())?;
        let motive = (self.ty(written.result)?, self.checker.locals()[depth as usize].outside);
        self.truncate(depth);

        let value = self.checker.delay(scrutinee);
        let (result, mut seen) = (self.motive_at(motive, &ty.indices, value), FxHashSet::default());
        let mut cases = Cases::new(scrutinee, ty.family);
        for (position, arm) in case.arms.iter().enumerate() {
            match self.written_constructor(arm.pattern)? {
                _ if cases.default.is_some() => return Err(self.never_reached(case, position)),
                None if self.is_wildcard(arm.pattern) => {
                    cases.default = Some(self.check(arm.body, result)?)
                }
                None => return Err(self.not_one_level(arm.pattern)),
                Some(constructor) if !seen.insert(constructor) => {
                    return Err(self.never_reached(case, position));
                }
                Some(constructor) => {
                    cases.arms.push(self.explicit_arm(*arm, constructor, (&ty, found), motive)?)
                }
            }
        }
        for &constructor in self
            .signature
            .data(ty.family)
            .filter(|_| cases.default.is_none())
            .map_or(&[][..], |data| data.constructors)
        {
            if !seen.contains(&constructor) && !self.checker.oppositions(constructor, &ty)?.clash {
                let missing = super::Decision {
                    column: 0,
                    step: super::Step::Constructor(constructor),
                    fields: 0..0,
                };
                return Err(self.missing_case(whole, 1, &[missing]));
            }
        }
        cases.motive = Some((binders.into_iter().map(|binder| binder.0).collect(), motive.0));
        Ok((self.arena.term(TermView::Case(self.arena.case(&cases))), result))
    }

    /// The names in `in Vec _ k`, after a `_` for each parameter.
    fn index_binders(
        &mut self,
        family: Option<ExprId>,
        ty: &DataType,
        found: Value,
    ) -> Outcome<Vec<(Binder<'a>, Site)>> {
        let Some(family) = family else {
            return Ok(vec![(Binder::new("_"), Site::default()); ty.indices.len()]);
        };
        let (head, spine) = self.spine(family);
        let argument = |application: &ExprId| match self.tree[*application] {
            Expr::App(_, name) | Expr::ImplicitApp(_, name)
                if matches!(self.tree[name], Expr::Name(_)) =>
            {
                Some(name)
            }
            _ => None,
        };
        let names: Vec<_> = spine.iter().filter_map(argument).collect();
        let fits = matches!(self.peek(head), Some(Resolved::Global(global)) if global == ty.family)
            && [names.len(), spine.len()] == [ty.parameters.len() + ty.indices.len(); 2]
            && names[..ty.parameters.len()].iter().all(|&name| self.is_wildcard(name));
        if !fits {
            return Err(self.wrong_family(family, found, ty));
        }
        Ok(names[ty.parameters.len()..].iter().map(|&name| self.pattern_variable(name)).collect())
    }

    fn motive_at(
        &mut self,
        (motive, outside): (Type<'a>, Env),
        indices: &[Value],
        scrutinee: Value,
    ) -> Value {
        let env = indices
            .iter()
            .chain([&scrutinee])
            .fold(outside, |env, &value| self.checker.extend(env, value));
        self.checker.delay_in(motive, env)
    }

    fn explicit_arm(
        &mut self,
        arm: lmd_surface::Arm,
        constructor: Global,
        (ty, found): (&DataType, Value),
        motive: (Type<'a>, Env),
    ) -> Outcome<Arm<'a, Term<'a>>> {
        if let Some(own) =
            self.signature.constructor(constructor).filter(|own| own.family != ty.family)
        {
            return Err(self.foreign_pattern(arm.pattern, own.family, found));
        }
        let (depth, opposite) = (self.depth(), self.checker.oppositions(constructor, ty)?.fields);
        let (mut rest, mut fields, mut values) =
            (self.checker.past_parameters(constructor, &ty.parameters)?, Vec::new(), Vec::new());
        for written in self.written_fields(arm.pattern, constructor)? {
            let TypeShape::Pi(_, domain, codomain) = self.shape(rest)? else { break };
            let (name, declared) = match written.map(|field| (field, self.tree[field])) {
                Some((_, Expr::Declared(name, term))) => {
                    (name, Some((term, self.check(term, domain)?)))
                }
                Some((name, Expr::Name(_))) if self.written_constructor(name)?.is_none() => {
                    (name, None)
                }
                Some((other, _)) => return Err(self.not_one_level(other)),
                None => (arm.body, None),
            };
            let (binder, site) = if written.is_some() {
                self.pattern_variable(name)
            } else {
                (Binder::new("_"), Site::default())
            };
            match declared {
                Some((expr, term)) => {
                    let terms: Vec<_> = opposite
                        .iter()
                        .filter(|pair| pair.0 == fields.len())
                        .map(|pair| pair.1)
                        .collect();
                    self.require_opposite(expr, term, &terms)?;
                    self.define(binder, site, domain, term);
                }
                None => _ = self.assume(binder, site, domain),
            }
            fields.push((binder, declared.map(|declared| declared.1)));
            values.push(self.value_at(Level(self.depth() - 1)));
            rest = self.checker.nbe.instantiate(codomain, values[values.len() - 1])?;
        }
        let (indices, value) = (
            self.checker.nbe.family_indices(rest)?,
            self.checker.nbe.construction(constructor, &ty.parameters, &values)?,
        );
        let expected = self.motive_at(motive, &indices[ty.parameters.len()..], value);
        let body = self.check(arm.body, expected)?;
        self.truncate(depth);
        Ok(Arm::new(constructor, fields, body))
    }

    fn require_opposite(
        &mut self,
        expr: ExprId,
        term: Term<'a>,
        opposite: &[Value],
    ) -> Outcome<()> {
        let value = self.checker.delay(term);
        for &other in opposite {
            if self.checker.nbe.equal(value, other)? {
                return Ok(());
            }
        }
        Err(self.not_opposite(expr, opposite.first().copied()))
    }
}
