//! Syntax outside any arena: how a signature stores its declarations.

use super::{Arena, Binder, BinderForm, Expr, Index, Label, Node, PlainForm, Stage};
use super::{StageIndex, StagedForm};
use crate::error::Result;
use crate::limits::Meter;
use crate::{Global, Guard, HostValue, Natural};

/// The nodes in prefix order, eight bytes each, with what does not fit beside them.
pub(crate) struct Packed {
    cells: Vec<Cell>,
    globals: Vec<Global>,
    literals: Vec<Literal>,
    names: String,
}

#[derive(Clone, Copy)]
enum Cell {
    Var(Index),
    Global,
    Literal,
    Binder { form: BinderForm, marks: u8, name_length: u32 },
    Staged(StagedForm, StageIndex),
    Plain(PlainForm),
    Bool(bool),
    Star,
}

enum Literal {
    Stage(Stage),
    Int(i64),
    Float(f64),
    Nat(Natural),
    Host(HostValue),
    String(Box<[u8]>),
    Guard(Guard),
}

impl Packed {
    pub(crate) fn new(root: Expr, meter: &mut Meter) -> Result<Self> {
        let (cells, globals) = (Vec::with_capacity(1024), Vec::with_capacity(256));
        let mut packed =
            Packed { cells, globals, literals: Vec::new(), names: String::with_capacity(256) };
        let mut pending = Vec::with_capacity(64);
        let mut next = Some(root);
        while let Some(expr) = next.or_else(|| pending.pop()) {
            if meter.spend(1) {
                meter.poll(packed.bytes())?;
            }
            // All arms but the last are shortcuts for the commonest nodes.
            let cell;
            (cell, next) = match *expr {
                Node::Var(index) => (Cell::Var(index), None),
                Node::Global(_) => (packed.cell(Label::Leaf(expr)), None),
                Node::Pi(x, body) => {
                    pending.push(body);
                    (packed.cell(Label::Binder(BinderForm::Pi, x.binder)), x.ty)
                }
                Node::App(function, argument) => {
                    pending.push(argument);
                    (Cell::Plain(PlainForm::App), Some(function))
                }
                _ => {
                    let (label, children) = Label::split(expr);
                    children.iter().skip(1).rev().for_each(|child| pending.push(child));
                    (packed.cell(label), children.first().copied())
                }
            };
            packed.cells.push(cell);
        }
        packed.names.shrink_to_fit();
        packed.cells.shrink_to_fit();
        packed.globals.shrink_to_fit();
        Ok(packed)
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.cells)
            + size_of_val(&*self.globals)
            + size_of_val(&*self.literals)
            + self.names.len()
    }

    #[inline(always)]
    fn cell(&mut self, label: Label) -> Cell {
        let literal = match label {
            Label::Plain(form) => return Cell::Plain(form),
            Label::Staged(form, stage) => return Cell::Staged(form, stage),
            Label::Binder(form, binder) => {
                // Whether it is implicit, and the origin of a `let`.
                let (name, kept) = (binder.name, if form == BinderForm::Bind { 7 } else { 1 });
                let marks = (binder.marks & kept) as u8;
                self.names.push_str(name);
                if form == BinderForm::Fix {
                    self.literals.push(Literal::Guard(binder.guard()));
                }
                return Cell::Binder { form, marks, name_length: name.len() as u32 };
            }
            Label::Leaf(leaf) => match *leaf {
                Node::Var(index) => return Cell::Var(index),
                Node::Bool(value) => return Cell::Bool(value),
                Node::Global(global) => {
                    self.globals.push(global);
                    return Cell::Global;
                }
                Node::Stage(stage) => Literal::Stage(stage.clone()),
                Node::Int(value) => Literal::Int(value),
                Node::Float(value) => Literal::Float(value),
                Node::Nat(value) => Literal::Nat(value.clone()),
                Node::Host(value) => Literal::Host(value.clone()),
                Node::String(bytes) => Literal::String(bytes.literal_bytes().into()),
                _ => return Cell::Star,
            },
        };
        self.literals.push(literal);
        Cell::Literal
    }

    /// Rebuilds the syntax from the last cell to the first, so children are ready before parents.
    pub(crate) fn unpack<'a>(&self, arena: &'a Arena<'a>) -> Expr<'a> {
        let mut names = arena.name(&self.names);
        let (mut globals, mut literals) = (self.globals.len(), self.literals.len());
        let mut ready: Vec<Expr<'a>> = Vec::with_capacity(64);
        for &cell in self.cells.iter().rev() {
            let mut join = |label: Label<'a>, arity: usize| {
                let start = ready.len() - arity;
                ready[start..].reverse();
                let expr = label.join(arena, &ready[start..]);
                ready.truncate(start);
                expr
            };
            let expr = match cell {
                Cell::Var(index) => arena.node(Node::Var(index)),
                Cell::Bool(value) => arena.node(Node::Bool(value)),
                Cell::Star => arena.node(Node::Star),
                Cell::Plain(form) => join(Label::Plain(form), form.arity()),
                Cell::Staged(form, stage) => join(Label::Staged(form, stage), 1),
                Cell::Binder { form, marks, name_length } => {
                    let name;
                    (names, name) = names.split_at(names.len() - name_length as usize);
                    let mut binder = Binder { marks: marks.into(), ..Binder::new(name) };
                    if form == BinderForm::Fix {
                        literals -= 1;
                        if let Literal::Guard(guard) = self.literals[literals] {
                            binder = binder.guarded(guard);
                        }
                    }
                    join(Label::Binder(form, binder), form.arity())
                }
                Cell::Global => {
                    globals -= 1;
                    arena.node(Node::Global(self.globals[globals]))
                }
                Cell::Literal => {
                    literals -= 1;
                    match &self.literals[literals] {
                        Literal::Stage(stage) => arena.stage(stage.clone()),
                        Literal::Int(value) => arena.node(Node::Int(*value)),
                        Literal::Float(value) => arena.node(Node::Float(*value)),
                        Literal::Nat(value) => arena.natural(value.clone()),
                        Literal::Host(value) => arena.host(value.clone()),
                        Literal::String(bytes) => arena.string(bytes),
                        Literal::Guard(_) => {
                            unreachable!("a guard goes with the cell of its `fix`")
                        }
                    }
                }
            };
            ready.push(expr);
        }
        ready[0]
    }
}
