//! Where two types differ, as checked parts. It uses only the public operations.

use crate::error::Result;
use crate::{Argument, Checked, Limits, Term, TermHead, Type, TypeHead};

/// The first parts in which two types differ, in a context with the binders on the way to them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Difference<'a> {
    /// Two types of different outermost forms.
    Types(Checked<'a, Type<'a>>, Checked<'a, Type<'a>>),
    /// Two indices, or their arguments to the same constant.
    Terms(Checked<'a, Term<'a>>, Checked<'a, Term<'a>>),
}

/// How many binders and arguments down the search goes.
const MAX_DESCENT: usize = 256;

impl<'a> Checked<'a, Type<'a>> {
    /// What a [`Mismatch`](crate::Mismatch) prints, as parts to look into. `None` if the two are
    /// [equivalent](Self::equivalent).
    pub fn difference(&self, other: &Self, limits: &Limits) -> Result<Option<Difference<'a>>> {
        if self.equivalent(other, limits)?.holds() {
            return Ok(None);
        }
        let (left, right) = self.with(other)?;
        Difference::Types(left, right).innermost(limits).map(Some)
    }
}

impl Difference<'_> {
    /// Goes down to the first parts that differ.
    #[doc(hidden)]
    pub fn innermost(mut self, limits: &Limits) -> Result<Self> {
        for _ in 0..MAX_DESCENT {
            let Some(inner) = descend(&self, limits)? else { break };
            self = inner;
        }
        Ok(self)
    }
}

fn descend<'a>(outer: &Difference<'a>, limits: &Limits) -> Result<Option<Difference<'a>>> {
    let (left, right) = match outer {
        Difference::Types(left, right) => (left, right),
        Difference::Terms(left, right) => {
            return match (left.head(limits)?, right.head(limits)?) {
                (TermHead::Constant(f, xs), TermHead::Constant(g, ys)) if f == g => {
                    first_unequal(xs, ys, limits)
                }
                _ => Ok(None),
            };
        }
    };
    let mut context = left.context().joined(right.context())?;
    let bodies = match (left.head(limits)?, right.head(limits)?) {
        (TypeHead::Family(f, xs), TypeHead::Family(g, ys)) if f == g => {
            return first_unequal(xs, ys, limits);
        }
        (TypeHead::Instance(f, xs), TypeHead::Instance(g, ys)) if f == g => {
            for pair in xs.into_iter().zip(ys) {
                let found = match pair {
                    (Argument::Term(x), Argument::Term(y)) => {
                        first_unequal(vec![x], vec![y], limits)?
                    }
                    (Argument::Type(x), Argument::Type(y))
                        if !x.equivalent(&y, limits)?.holds() =>
                    {
                        Some(Difference::Types(x, y))
                    }
                    _ => None,
                };
                if found.is_some() {
                    return Ok(found);
                }
            }
            return Ok(None);
        }
        (TypeHead::Code(a, left), TypeHead::Code(b, right)) if a == b => [left, right],
        (TypeHead::Pi(_, left, _), TypeHead::Pi(_, right, _))
            if !left.equivalent(&right, limits)?.holds() =>
        {
            [left, right]
        }
        (TypeHead::Pi(_, domain, body), TypeHead::Pi(..)) => {
            let name = body.context().last_name();
            let x = context.bind(crate::Binder::new(name), &domain, limits)?;
            let x = context.variable(x, limits)?;
            let body = |pi: &Checked<'a, Type<'a>>| {
                pi.value(limits)?.instantiate(&x, limits)?.written(limits)
            };
            [body(left)?, body(right)?]
        }
        (TypeHead::Forall(_, body), TypeHead::Forall(..)) => {
            let a = context.assume_stage(body.context().last_name());
            let body = |ty: &Checked<'a, Type<'a>>| {
                ty.value(limits)?.instantiate_stage(&[a], limits)?.written(limits)
            };
            [body(left)?, body(right)?]
        }
        _ => return Ok(None),
    };
    let [left, right] = bodies;
    Ok(Some(Difference::Types(left, right)))
}

fn first_unequal<'a>(
    lefts: Vec<Checked<'a, Term<'a>>>,
    rights: Vec<Checked<'a, Term<'a>>>,
    limits: &Limits,
) -> Result<Option<Difference<'a>>> {
    for (left, right) in lefts.into_iter().zip(rights) {
        if !left.convertible(&right, limits)?.holds() {
            return Ok(Some(Difference::Terms(left, right)));
        }
    }
    Ok(None)
}
