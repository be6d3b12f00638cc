//! Prepared code: a tree whose variables are resolved, and its bytecode.
//!
//! The tree is the template of each quote, and what a closure is turned back into when a stage is
//! substituted into it or it is printed.

use super::instruction::Instruction;
use super::memory;
use super::value::{Form, Name, Staging, Value};
use lmd_kernel::Role;
use smallvec::SmallVec;
use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// Code that has been prepared. Function 0 takes no arguments and computes all of it.
#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) exprs: Vec<Expr>,
    pub(crate) functions: Vec<Function>,
    pub(crate) constants: Vec<Value>,
    pub(crate) code: Vec<Instruction>,
    pub(crate) tables: Vec<Table>,
    /// The value of each use of a global, once it has been reached.
    pub(crate) globals: Vec<OnceCell<Value>>,
    /// The definition that it was prepared in, for reports.
    pub(crate) origin: Option<Rc<str>>,
    /// The symbols that are bound outside it, as in an object.
    pub(crate) mentions: u64,
    pub(crate) bytes: usize,
}

/// Where a `match` goes.
pub(crate) struct Table {
    /// In rising order.
    pub(crate) arms: Vec<ArmEntry>,
    pub(crate) default: Option<u32>,
}

pub(crate) struct ArmEntry {
    /// Its position in the signature.
    pub(crate) constructor: u32,
    pub(crate) fields: u32,
    /// The slot of the first field. The others follow.
    pub(crate) first: u32,
    /// A bit for each of the first fields that the arm never reads.
    pub(crate) unused: u32,
    pub(crate) entry: u32,
}

pub(crate) type ExprId = u32;
pub(crate) type Children = SmallVec<[ExprId; 4]>;

pub(crate) enum Expr {
    Var(Place),
    Constant(u32),
    Node(Form, Children),
    /// A quote, splice, `%` or code type: its stage, its body, and the body's bytecode.
    Staged {
        staging: Staging,
        stage: ExprId,
        body: ExprId,
        entry: u32,
    },
    Bind {
        name: Rc<Name>,
        slot: u32,
        body: ExprId,
    },
    /// The parts of a stage of several variables.
    Stage(Children),
    Function(u32),
    /// A function that came as a value. It is prepared once however often it occurs, so each place
    /// says what it captures.
    Shared(u32, Children),
}

#[derive(Clone, Copy)]
pub(crate) enum Place {
    /// Slot 0 of a frame is the closure, and its arguments follow.
    Local(u32),
    Captured(u32),
}

impl Place {
    #[inline(always)]
    pub(crate) fn read(self, frame: &[Value]) -> &Value {
        match self {
            Place::Local(slot) => &frame[slot as usize],
            Place::Captured(position) => {
                &frame[0].as_object().expect("slot 0 is the closure").items[position as usize]
            }
        }
    }
}

/// A run of λ, with any Λ and `fix` directly before them. A Λ around a value has nothing to run,
/// so it is a parameter like any other.
#[derive(Default)]
pub(crate) struct Function {
    /// Where each captured value is, in the enclosing function.
    pub(crate) captures: Vec<Place>,
    pub(crate) arity: u32,
    /// The slots of its variables. A call takes as many steps.
    pub(crate) frame_size: u32,
    /// Those, and the registers for what is being computed.
    pub(crate) registers: u32,
    /// The whole function, and what is under its parameters.
    pub(crate) template: ExprId,
    pub(crate) body: ExprId,
    /// The slot of the function's own name, if it is a `fix`.
    pub(crate) itself: Option<u32>,
    /// Whether it is `Λα. ▶α M` with nothing to run in `M`, and so takes just a stage.
    pub(crate) is_finished_code: bool,
    pub(crate) entry: u32,
    /// How many instructions it has.
    pub(crate) length: u32,
    /// How many more calls the machine makes before it asks for native code again.
    pub(crate) patience: Cell<u32>,
    /// Whether its patience has been set.
    #[cfg_attr(not(feature = "native"), expect(dead_code))]
    pub(crate) is_watched: Cell<bool>,
    /// What is known of its native code. Nothing here can look inside.
    #[cfg_attr(not(feature = "native"), expect(dead_code))]
    pub(crate) native: OnceCell<Box<dyn Any>>,
}

impl Unit {
    /// The head of an application, and its arguments in order.
    pub(crate) fn spine(&self, mut head: ExprId) -> (ExprId, Children) {
        let mut arguments = Children::new();
        while let Expr::Node(Form::App | Form::StageApp, children) = &self.exprs[head as usize] {
            arguments.push(children[1]);
            head = children[0];
        }
        arguments.reverse();
        (head, arguments)
    }

    pub(crate) fn is_leaf(&self, id: ExprId) -> bool {
        matches!(self.exprs[id as usize], Expr::Var(_) | Expr::Constant(_))
    }

    /// Whether computing it cannot fail or go on for ever, so that it does not matter when that is done.
    pub(crate) fn is_harmless(&self, id: ExprId) -> bool {
        match &self.exprs[id as usize] {
            Expr::Node(Form::Global(global), _) => global.role() == Role::Constant,
            Expr::Node(form, _) => matches!(form, Form::TypeArgument | Form::Constructor(..)),
            Expr::Staged { staging, body, .. } => *staging == Staging::Csp && self.is_leaf(*body),
            _ => true,
        }
    }

    /// The names of the binders of `function`, with that of its `fix` first.
    pub(crate) fn binders<'u>(&'u self, function: &Function) -> impl Iterator<Item = &'u str> {
        let (mut id, body) = (function.template, function.body);
        std::iter::from_fn(move || {
            let Expr::Node(_, children) = self.exprs.get(id as usize).filter(|_| id != body)?
            else {
                return None;
            };
            let Expr::Bind { name, body, .. } = &self.exprs[*children.last()? as usize] else {
                return None;
            };
            id = *body;
            Some(&*name.text)
        })
    }

    /// Where the variable is, if the type argument `id` is just one.
    pub(crate) fn type_variable(&self, id: ExprId) -> Option<Place> {
        let Expr::Node(Form::TypeArgument, ty) = &self.exprs[id as usize] else { return None };
        let Expr::Node(Form::TypeVariable, it) = &self.exprs[ty[0] as usize] else { return None };
        if let Expr::Var(place) = self.exprs[it[0] as usize] { Some(place) } else { None }
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        memory::release(self.bytes);
        self.constants.extend(self.globals.drain(..).filter_map(OnceCell::into_inner));
        memory::free(std::mem::take(&mut self.constants));
    }
}
