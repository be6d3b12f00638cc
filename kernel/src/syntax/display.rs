//! Syntax as text, for debugging and for the kernel's own messages.

use super::{Expr, Node};
use crate::Signature;
use crate::limits::with_stack;
use std::fmt::{self, Write};

/// Prints `expr` under the variables `names`, cut after about `room` bytes.
pub(crate) fn show<'a>(
    expr: Expr<'a>,
    signature: &Signature,
    names: Vec<&'a str>,
    room: usize,
) -> String {
    let mut printer = Printer { signature, names, room, depth: 0, text: String::new() };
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
    signature: &'s Signature,
    names: Vec<&'a str>,
    room: usize,
    depth: usize,
    text: String,
}

impl<'a> Printer<'a, '_> {
    fn expr(&mut self, expr: Expr<'a>, place: Place) -> fmt::Result {
        if self.text.len() + self.depth > self.room {
            return Err(fmt::Error);
        }
        let tightest = match expr {
            Node::Var(_) | Node::Global(_) | Node::Stage(_) | Node::Star => Place::Argument,
            Node::Int(0..) | Node::Nat(_) | Node::Bool(_) | Node::Host(_) => Place::Argument,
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
                self.under(parameter.binder.name, " in ", body)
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
                self.under(y.binder.name, ". ", body)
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
            Node::Host(value) => write!(self.text, "<{value:?}>"),
            Node::Star => self.text.write_str("*"),
            Node::Weaken(..) => self.text.write_str("…"),
            Node::Hole(_) => self.text.write_str("?"),
        }
    }

    fn after(&mut self, text: &str, expr: Expr<'a>, place: Place) -> fmt::Result {
        self.text.push_str(text);
        self.expr(expr, place)
    }

    fn variable(&mut self, index: u32) -> fmt::Result {
        let Some(level) = self.names.len().checked_sub(index as usize + 1) else {
            return write!(self.text, "#{}", index as usize - self.names.len());
        };
        let name = self.names[level];
        self.text.push_str(name);
        // A shadowed name says how many nearer binders to skip.
        match self.names[level + 1..].iter().filter(|&&nearer| nearer == name).count() {
            0 => Ok(()),
            shadows => write!(self.text, "^{shadows}"),
        }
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
        self.under(parameter.binder.name, separator, body)
    }

    fn under(&mut self, name: &'a str, separator: &str, body: Expr<'a>) -> fmt::Result {
        self.names.push(name);
        self.after(separator, body, Place::Anywhere)?;
        self.names.pop();
        Ok(())
    }
}
