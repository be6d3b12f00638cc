//! Data in code that was written out from a value. Left where it is, it would be built anew at each call.

use crate::error::Result;
use crate::limits::{Meter, Metered};
use crate::syntax::{Expr, Label, Node, free_variables};
use crate::{Arena, Context, Global, Limits, Signature, Term, Type};

/// A literal of fewer nodes stays, since a compiler does better with what it can see.
const LARGE: usize = 16;

impl Signature {
    /// `term`, with a new definition in place of each large array or value of a data type.
    #[doc(hidden)]
    pub fn define_literals<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        term: Term<'a>,
        limits: &Limits,
    ) -> Result<Term<'a>> {
        let mut naming = Naming { signature: self, arena, limits, meter: Meter::new(limits) };
        naming.visit(term.0).map(|(expr, _)| Term(expr))
    }
}

struct Naming<'a, 's> {
    signature: &'s mut Signature,
    arena: &'a Arena<'a>,
    limits: &'s Limits,
    meter: Meter,
}

impl Metered for Naming<'_, '_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }
}

/// Syntax, with its size if it is a literal.
type Part<'a> = (Expr<'a>, Option<usize>);

impl<'a> Naming<'a, '_> {
    fn visit(&mut self, expr: Expr<'a>) -> Result<Part<'a>> {
        if self.meter.spend(1) {
            self.meter.poll(self.arena.bytes())?;
        }
        self.deeper(|this| match *expr {
            Node::Int(_) | Node::Nat(_) | Node::Float(_) | Node::Bool(_) | Node::Host(_) => {
                Ok((expr, Some(1)))
            }
            Node::String(_) => Ok((expr, Some(1))),
            Node::Typing(_, ty) if !matches!(ty, Node::Var(_)) => {
                let free = free_variables(this.arena, &mut this.meter, Type(ty))?;
                Ok((expr, free.is_empty().then_some(0)))
            }
            Node::App(..) | Node::Global(_) => this.application(expr),
            _ => {
                let (label, mut children) = Label::split(expr);
                for child in &mut children {
                    *child = this.visit(child).and_then(|part| this.named(part))?;
                }
                Ok((label.join(this.arena, &children), None))
            }
        })
    }

    fn application(&mut self, expr: Expr<'a>) -> Result<Part<'a>> {
        let (mut head, mut arguments) = (expr, Vec::new());
        while let Node::App(function, argument) = *head {
            arguments.push(self.visit(argument)?);
            head = function;
        }
        let arity = match *head {
            Node::Global(Global::EMPTY) => Some(1),
            Node::Global(Global::WRAP) => Some(2),
            Node::Global(Global::PUSH) => Some(4),
            Node::Global(it) => self.signature.constructor(it).map(|it| it.parameters + it.fields),
            _ => {
                head = self.visit(head)?.0;
                None
            }
        };
        let size: Option<usize> = arguments.iter().map(|argument| argument.1).sum();
        if let Some(size) = size.filter(|_| arity == Some(arguments.len())) {
            return Ok((expr, Some(size + 1)));
        }
        for argument in arguments.into_iter().rev() {
            head = self.arena.node(Node::App(head, self.named(argument)?));
        }
        Ok((head, None))
    }

    fn named(&mut self, (expr, size): Part<'a>) -> Result<Expr<'a>> {
        if size < Some(LARGE) {
            return Ok(expr);
        }
        let (arena, limits) = (self.arena, self.limits);
        let ty = Context::new(arena, self.signature).infer(Term(expr), limits)?.ty(limits)?;
        let global = self.signature.define(arena, "…", ty.syntax(), Term(expr), limits)?;
        Ok(arena.node(Node::Global(global)))
    }
}
