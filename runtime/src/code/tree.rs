//! Prepared code: a tree whose variables are resolved. It is the source of each routine of a unit, the template of
//! each quote, and what a closure is turned back into when a stage is substituted into it or it is printed.

use super::value::{Form, Name, Staging, Value};
use lmd_ir::heap::layout::CLOSURE_FIELDS;
use lmd_ir::heap::{Routine, RoutineRef, Unit, acquire, release};
use lmd_kernel::{Global, Role};
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;

/// Function 0 computes all of it. Its constants are the fields of its unit.
#[derive(Default)]
pub(crate) struct Tree {
    pub(crate) exprs: Vec<Expr>,
    pub(crate) functions: Vec<Function>,
    /// The definition that it was prepared in, for reports.
    pub(crate) origin: Option<Rc<str>>,
    bytes: usize,
}

pub(crate) type ExprId = u32;
pub(crate) type Children = SmallVec<[ExprId; 4]>;

pub(crate) enum Expr {
    Var(Place),
    Constant(u32),
    Node(Form, Children),
    /// A quote, splice, `%` or code type: its stage and its body. That is a function without parameters, since it may
    /// be built or run; unless it is a leaf that need not run, or a type.
    Staged {
        staging: Staging,
        stage: ExprId,
        body: ExprId,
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
            Place::Captured(position) => &frame[0].fields()[CLOSURE_FIELDS + position as usize],
        }
    }
}

/// A run of λ, with any Λ and `fix` directly before them. A Λ around a value has nothing to run,
/// so it is a parameter like any other. The body of a staged form, and a type argument, are functions of none.
#[derive(Default)]
pub(crate) struct Function {
    /// Where each captured value is, in the enclosing function.
    pub(crate) captures: Vec<Place>,
    /// Those among them that are the name of a `fix`: their positions, and its function.
    pub(crate) recursions: Vec<(u32, u32)>,
    pub(crate) arity: u32,
    /// The slots of its variables. A call takes as many steps.
    pub(crate) frame_size: u32,
    /// Its nodes, without those of the functions within it.
    pub(crate) size: u32,
    /// The whole function, and what is under its parameters.
    pub(crate) template: ExprId,
    pub(crate) body: ExprId,
    /// The slot of the function's own name, if it is a `fix`.
    pub(crate) itself: Option<u32>,
    /// Whether it is `Λα. ▶α M` with nothing to run in `M`, and so takes just a stage.
    pub(crate) is_finished_code: bool,
    /// The constructor or primitive that it applies to its parameters, if that is all that it is.
    pub(crate) applies: Option<Global>,
    /// If it is a group, its members. Their functions follow one another.
    pub(crate) members: Range<u32>,
    pub(crate) member: Option<Member>,
}

/// Values have no cycles, so the members of a group cannot capture each other. The group is a function that is never
/// called. Its closure holds all that they use from outside. That of a member holds just the group's, from which it
/// makes a sibling's where it needs one.
pub(crate) struct Member {
    pub(crate) name: Rc<Name>,
    pub(crate) group: u32,
    pub(crate) position: u32,
    /// The function as it stands in the template of the group. There the slots after the first are the members.
    pub(crate) written: u32,
}

impl Tree {
    pub(crate) fn of(unit: &Value) -> &Tree {
        unit.payload()
            .and_then(|unit: &Unit| unit.source.downcast_ref())
            .expect("each unit is made from a tree")
    }

    pub(crate) fn function(routine: &RoutineRef) -> &Function {
        &Tree::of(routine.unit()).functions[routine.position as usize]
    }

    /// The closure of function 0, which captures nothing.
    pub(crate) fn into_closure(mut self, constants: Vec<Value>) -> Value {
        let routine = |(position, it): (u32, &Function)| {
            let is_recursive = it.itself.is_some() || it.member.is_some();
            Routine::new(position, it.arity, it.captures.len() as u32, it.size, is_recursive)
        };
        let routines: Box<[_]> = (0..).zip(&self.functions).map(routine).collect();
        self.bytes = size_of_val(&*self.exprs)
            + 2 * size_of_val(&*self.functions)
            + size_of_val(&*routines)
            + 128;
        acquire(self.bytes);
        let unit = Value::unit(routines, Box::new(self), constants);
        RoutineRef::new(&unit, 0)
            .expect("all code is inside function 0")
            .closure(std::iter::empty())
    }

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
            Expr::Node(form, _) => {
                matches!(form, Form::TypeArgument | Form::Constructor(..) | Form::Member(_))
            }
            Expr::Staged { staging, body, .. } => *staging == Staging::Csp && self.is_leaf(*body),
            _ => true,
        }
    }

    /// The names of the binders of `function`, with its own first if it is recursive.
    pub(crate) fn binders<'u>(&'u self, function: &'u Function) -> impl Iterator<Item = &'u str> {
        let (mut id, body) = (function.template, function.body);
        let own = function.member.iter().map(|member| &*member.name.text);
        own.chain(std::iter::from_fn(move || {
            let Expr::Node(_, children) = self.exprs.get(id as usize).filter(|_| id != body)?
            else {
                return None;
            };
            let Expr::Bind { name, body, .. } = &self.exprs[*children.last()? as usize] else {
                return None;
            };
            id = *body;
            Some(&*name.text)
        }))
    }

    /// Where the variable is, if the type argument `id` is just one.
    pub(crate) fn type_variable(&self, id: ExprId) -> Option<Place> {
        let Expr::Node(Form::TypeArgument, ty) = &self.exprs[id as usize] else { return None };
        let Expr::Node(Form::TypeVariable, it) = &self.exprs[ty[0] as usize] else { return None };
        if let Expr::Var(place) = self.exprs[it[0] as usize] { Some(place) } else { None }
    }
}

/// The closure of the member at `position`, given that of its group.
pub(crate) fn member_closure(group: &Value, position: u32) -> Value {
    let routine = group.routine_ref().expect("a member holds the closure of its group");
    let member = routine.sibling(Tree::function(&routine).members.start + position);
    member.expect("a group has a routine for each member").closure([group.clone()].into_iter())
}

/// The closure of the group, given that of a member.
pub(crate) fn group_closure(member: &Value) -> &Value {
    &member.fields()[CLOSURE_FIELDS]
}

impl Drop for Tree {
    fn drop(&mut self) {
        release(self.bytes);
    }
}
