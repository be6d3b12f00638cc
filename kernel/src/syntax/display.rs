//! Syntax as text, for debugging and for the kernel's own messages.

use super::{Arena, Expr, Group, Node, unbound};
use crate::Signature;
use crate::limits::with_stack;
use std::fmt::{self, Write};

/// Only so many variables of the context are searched for one that hides a name, so that a message
/// costs the same in any context.
const NEAREST: u32 = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Whole,
    /// Without implicit arguments, and with arrows.
    Brief,
}

/// The name of a variable, and its type or definition, whose binders say which arguments are implicit.
type Variable<'a> = (&'a str, Option<Expr<'a>>);

/// The number of variables in the context, and each by its index.
type Outer<'a, 's> = (u32, &'s dyn Fn(u32) -> Variable<'a>);

/// With only the built-in names.
pub(crate) fn show_closed(expr: Expr) -> String {
    let (signature, outer) = (&Signature::new(), &|_| ("", None));
    let (bound, text, style) = (Vec::new(), String::new(), Style::Whole);
    print(
        Printer {
            arena: None,
            signature,
            outer: (0, outer),
            bound,
            style,
            room: 1 << 16,
            depth: 0,
            text,
        },
        expr,
    )
}

/// Prints `expr`, cut after about `room` bytes.
pub(crate) fn show<'a>(
    expr: Expr<'a>,
    (arena, signature): (&'a Arena<'a>, &Signature),
    outer: Outer<'a, '_>,
    style: Style,
    room: usize,
) -> String {
    let (bound, text) = (Vec::new(), String::new());
    print(
        Printer { arena: Some(arena), signature, outer, bound, style, room, depth: 0, text },
        expr,
    )
}

fn print<'a>(mut printer: Printer<'a, '_>, expr: Expr<'a>) -> String {
    if printer.expr(expr, Place::Anywhere).is_err() {
        printer.text.push('…');
    }
    printer.text
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Place {
    Anywhere,
    Operand,
    Argument,
}

struct Printer<'a, 's> {
    arena: Option<&'a Arena<'a>>,
    signature: &'s Signature,
    outer: Outer<'a, 's>,
    /// The variables that are bound on the way here, and whether each has been used.
    bound: Vec<(Variable<'a>, bool)>,
    style: Style,
    room: usize,
    depth: usize,
    text: String,
}

impl<'a> Printer<'a, '_> {
    fn expr(&mut self, mut expr: Expr<'a>, place: Place) -> fmt::Result {
        if self.text.len() + self.depth > self.room {
            return Err(fmt::Error);
        }
        while let Node::App(function, _) = *expr
            && self.style == Style::Brief
            && self.takes_implicit(function)
        {
            expr = function;
        }
        let tightest = match expr {
            Node::Var(_) | Node::Global(_) | Node::Stage(_) | Node::Star => Place::Argument,
            Node::Hole(_) => Place::Argument,
            Node::Int(0..) | Node::Nat(_) | Node::Bool(_) | Node::Host(_) => Place::Argument,
            Node::String(_) => Place::Argument,
            Node::Float(value) if value.is_sign_positive() => Place::Argument,
            Node::Typing(..) => Place::Argument,
            Node::App(..) => Place::Operand,
            _ => Place::Anywhere,
        };
        let (open, close) = if place > tightest { ("(", ")") } else { ("", "") };
        self.text.push_str(open);
        self.depth += 1;
        with_stack(|| self.bare(expr))?;
        self.depth -= 1;
        self.text.write_str(close)
    }

    fn bare(&mut self, expr: Expr<'a>) -> fmt::Result {
        match *expr {
            Node::Var(index) => self.variable(index.0),
            Node::Global(global) => match self.signature.name(global) {
                Some(name) => self.text.write_str(name),
                None => write!(self.text, "global#{}", global.index),
            },
            Node::App(function, argument) => {
                self.expr(function, Place::Operand)?;
                self.after(" ", argument, Place::Argument)
            }
            Node::Stage(stage) => {
                self.text.push_str("@(");
                for (position, variable) in stage.iter().enumerate() {
                    self.text.push_str(if position > 0 { " " } else { "" });
                    self.variable(variable.0)?;
                }
                self.text.write_str(")")
            }
            Node::Pi(..) if self.style == Style::Brief => self.arrow(expr),
            Node::Lam(..) => self.binding("λ", expr, ". "),
            Node::StageLam(..) => self.binding("Λ", expr, ". "),
            Node::Pi(..) => self.binding("Π", expr, ". "),
            Node::Forall(..) => self.binding("∀", expr, ". "),
            Node::Fix(..) => self.binding("fix ", expr, ". "),
            Node::Bind(..) => self.binding("", expr, ". "),
            Node::Quote(stage, body) => self.staged("▶", stage.0, body),
            Node::Splice(stage, body) => self.staged("◀", stage.0, body),
            Node::Csp(stage, body) => self.staged("%", stage.0, body),
            Node::Code(stage, body) => self.staged("▷", stage.0, body),
            Node::Let(definition, rest) => {
                let (parameter, body) = rest.binding();
                write!(self.text, "let {}", parameter.binder.name)?;
                self.after(" = ", definition, Place::Anywhere)?;
                self.under((parameter.binder.name, parameter.ty.or(Some(definition))), " in ", body)
                    .map(drop)
            }
            Node::If(&[test, yes, no]) => {
                self.after("if ", test, Place::Anywhere)?;
                self.after(" then ", yes, Place::Anywhere)?;
                self.after(" else ", no, Place::Anywhere)
            }
            Node::Match(&[scrutinee, motive, zero, successor]) => {
                self.after("match ", scrutinee, Place::Anywhere)?;
                self.binding(" as ", motive, " return ")?;
                self.after(" with 0 => ", zero, Place::Anywhere)?;
                self.binding(" | ", successor, " + 1 => ")
            }
            Node::Case(&[scrutinee, motive, _, arms]) => {
                self.after("match ", scrutinee, Place::Anywhere)?;
                motive
                    .present()
                    .map_or(Ok(()), |motive| self.after(" return ", motive, Place::Anywhere))?;
                self.after(" with ", arms, Place::Anywhere)
            }
            Node::Arm(&[constructor, body, rest]) => {
                self.expr(constructor, Place::Anywhere)?;
                self.after(" ", body, Place::Operand)?;
                rest.present().map_or(Ok(()), |rest| self.after(" | ", rest, Place::Anywhere))
            }
            Node::Field(y, body) => {
                self.text.push_str(y.binder.name);
                y.domain()
                    .present()
                    .map_or(Ok(()), |term| self.after(" = ", term, Place::Argument))?;
                self.under((y.binder.name, None), ". ", body).map(drop)
            }
            Node::LetGroup(parts) | Node::Member(parts) => self.group(expr, parts),
            Node::Link(first, rest) => {
                self.expr(first, Place::Operand)?;
                rest.present().map_or(Ok(()), |rest| self.after(", ", rest, Place::Anywhere))
            }
            Node::Typing(_, inner) => self.expr(inner, Place::Argument),
            Node::Binary(operator, _, left, right) => {
                self.expr(left, Place::Operand)?;
                write!(self.text, " {}", operator.symbol())?;
                self.after(" ", right, Place::Operand)
            }
            Node::Negate(operand) => self.after("-", operand, Place::Argument),
            Node::Float(value) => self.text.write_str(&crate::float::literal(value)),
            Node::Int(value) => write!(self.text, "{value}"),
            Node::Nat(value) => write!(self.text, "{value}"),
            Node::Bool(value) => write!(self.text, "{value}"),
            Node::String(_) | Node::Bytes(_) => {
                write!(self.text, "\"{}\"", expr.literal_bytes().escape_ascii())
            }
            Node::Host(value) => write!(self.text, "<{value:?}>"),
            Node::Star => self.text.write_str("*"),
            Node::Weaken(..) => self.text.write_str("…"),
            Node::Hole(_) => self.text.write_str("?"),
        }
    }

    fn group(&mut self, whole: Expr<'a>, parts: &[Expr<'a>; 3]) -> fmt::Result {
        let (members, outside) = (Group::of(parts).members(), self.bound.len());
        let mut variables: Vec<_> =
            members.iter().map(|it| ((it.binder.name, Some(it.ty.0)), false)).collect();
        for (position, member) in members.iter().enumerate() {
            let keyword = if position == 0 { "let" } else { " with" };
            write!(self.text, "{keyword} rec {}", member.binder.name)?;
            self.after(":", member.ty.0, Place::Operand)?;
            self.bound.append(&mut variables);
            self.after(" = ", member.function.0, Place::Anywhere)?;
            variables = self.bound.split_off(outside);
        }
        self.bound.append(&mut variables);
        if let Node::Member(_) = whole {
            self.text.push_str(" in ");
            let index = (members.len() as u32).checked_sub(Node::member(parts).1.saturating_add(1));
            index.ok_or(fmt::Error).and_then(|index| self.variable(index))?;
        } else {
            self.after(" in ", unbound(parts[2]), Place::Anywhere)?;
        }
        self.bound.truncate(outside);
        Ok(())
    }

    fn after(&mut self, text: &str, expr: Expr<'a>, place: Place) -> fmt::Result {
        self.text.push_str(text);
        self.expr(expr, place)
    }

    fn lookup(&self, index: u32) -> Option<Variable<'a>> {
        match index.checked_sub(self.bound.len() as u32) {
            None => self.bound.iter().nth_back(index as usize).map(|bound| bound.0),
            Some(index) => (index < self.outer.0).then(|| self.outer.1(index)),
        }
    }

    fn variable(&mut self, index: u32) -> fmt::Result {
        let bound = self.bound.len() as u32;
        let Some((name, _)) = self.lookup(index) else {
            return write!(self.text, "#{}", index - bound - self.outer.0);
        };
        self.bound.iter_mut().nth_back(index as usize).into_iter().for_each(|it| it.1 = true);
        self.text.push_str(name);
        // A shadowed name says how many nearer binders to skip.
        let nearer = (0..index.min(bound + NEAREST)).filter_map(|index| self.lookup(index));
        match nearer.filter(|nearer| nearer.0 == name).count() {
            0 => Ok(()),
            shadows => write!(self.text, "^{shadows}"),
        }
    }

    /// Whether the next parameter of `function` is implicit, as far as its head's declaration says.
    fn takes_implicit(&self, mut function: Expr<'a>) -> bool {
        let mut given = 0;
        let mut shape = loop {
            function = match *function {
                Node::App(inner, _) if given < NEAREST => {
                    given += 1;
                    inner
                }
                Node::Csp(_, inner) => inner,
                Node::Var(index) => break self.lookup(index.0).and_then(|variable| variable.1),
                Node::Global(global) => {
                    let declared = self.signature.get(global).ok().zip(self.arena);
                    break declared.map(|(declaration, arena)| declaration.classifier(arena));
                }
                _ => break Some(function),
            };
        };
        while let Some(expr) = shape {
            shape = match *expr {
                Node::Weaken(_, inner) => Some(inner),
                Node::Fix(f, _) => f.ty,
                Node::Pi(x, rest)
                | Node::Forall(x, rest)
                | Node::Lam(x, rest)
                | Node::StageLam(x, rest) => {
                    let Some(fewer) = given.checked_sub(1) else { return x.binder.is_implicit() };
                    given = fewer;
                    Some(rest)
                }
                _ => None,
            };
        }
        false
    }

    /// `τ → σ`, with the parameter's name if it is implicit or is used.
    fn arrow(&mut self, pi: Expr<'a>) -> fmt::Result {
        let ((x, body), start) = (pi.binding(), self.text.len());
        self.expr(x.domain(), Place::Operand)?;
        let (end, is_implicit) = (self.text.len(), x.binder.is_implicit());
        if self.under((x.binder.name, x.ty), " → ", body)? || is_implicit {
            let (open, close) = if is_implicit { ('{', '}') } else { ('(', ')') };
            self.text.insert(end, close);
            self.text.insert_str(start, &format!("{open}{} : ", x.binder.name));
        }
        Ok(())
    }

    fn staged(&mut self, symbol: &str, stage: u32, body: Expr<'a>) -> fmt::Result {
        self.text.push_str(symbol);
        self.variable(stage)?;
        self.after(" ", body, Place::Argument)
    }

    fn binding(&mut self, opening: &str, expr: Expr<'a>, separator: &str) -> fmt::Result {
        let (parameter, body) = expr.binding();
        write!(self.text, "{opening}{}", parameter.binder.name)?;
        if let Some(ty) = parameter.ty {
            self.after(":", ty, Place::Operand)?;
        }
        self.under((parameter.binder.name, parameter.ty), separator, body).map(drop)
    }

    /// Says whether `body` uses the variable.
    fn under(
        &mut self,
        variable: Variable<'a>,
        separator: &str,
        body: Expr<'a>,
    ) -> Result<bool, fmt::Error> {
        self.bound.push((variable, false));
        self.after(separator, body, Place::Anywhere)?;
        Ok(self.bound.pop().is_some_and(|bound| bound.1))
    }
}
