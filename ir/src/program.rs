//! Programs. Each variable is assigned once on a path, and is in scope to the end of its block.

use crate::heap::{Head, RoutineRef, Value};
use lmd_kernel::internal::{Bitwise, Math, Site, with_stack};
use lmd_kernel::{Global, Operator};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// How a variable holds its value: as a [`Value`], or as a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Int,
    Nat,
    Float,
    Bool,
}

impl Type {
    /// For the types whose head is `family`.
    pub fn of_family(family: Global) -> Self {
        match family {
            Global::INT => Type::Int,
            Global::NAT => Type::Nat,
            Global::FLOAT => Type::Float,
            Global::BOOL => Type::Bool,
            _ => Type::Any,
        }
    }
}

/// What an array is expected to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    /// Bare numbers; or with `Any`, values that are no numbers.
    Of(Type),
    Index,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

impl Var {
    /// In place of a result that nothing reads.
    pub const UNUSED: Var = Var(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Var(Var),
    /// The last use of a variable that has a count. What [keeps](Prim::keeps) it takes that count, and what only
    /// reads it gives the count up afterwards.
    Last(Var),
    /// The bits of a bare number.
    Number(Type, u64),
    /// A position among the constants of the program.
    Constant(u32),
    /// Of any type, and never looked at: the field of another constructor than the one at hand.
    Undefined,
}

impl Operand {
    pub fn nat(value: i64) -> Self {
        Operand::Number(Type::Nat, value as u64)
    }

    pub fn var(self) -> Option<Var> {
        if let Operand::Var(var) | Operand::Last(var) = self { Some(var) } else { None }
    }
}

pub type Operands = SmallVec<[Operand; 2]>;
pub type Vars = SmallVec<[Var; 2]>;

/// An operation. Each comment gives its operands. It has one result, unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prim {
    /// As in the language, on two numbers of this type.
    Binary(Operator, Type),
    /// An `Int` or a `Float`.
    Negate,
    Not,
    ToInt,
    ToFloat,
    Floor,
    Math(Math),
    Natural,
    Bits(Bitwise),
    /// The fields, type arguments included.
    Construct(Head),
    /// An object with this head and so many fields, which are its results.
    Open(Head, u32),
    /// What it captures. This is a position among the routines of the program.
    Closure(u32),
    /// A function and its arguments.
    Apply,
    /// A function and its first arguments, before the next is computed. It gives the function to apply to them all:
    /// the same one, unless that had enough.
    Feed,
    /// The type argument, and how many elements to have room for.
    Empty(Element),
    /// The type argument, the size, the array, the element, and the place to blame for a copy.
    Push(Element),
    /// The type argument, the size, the array, the index, the element and the place. Once specialized, the index is a `Nat`.
    Set(Element),
    /// The type argument, the array and the index. Once specialized: the array and a `Nat`, and for
    /// [`Element::Index`] there are the two results of [`Prim::OpenIndex`].
    Get(Element),
    IsEpsilon,
    /// What only the runtime can do.
    Service(Service),

    // Specializing takes these away.
    /// The type argument, the count and the function.
    Build(Element),
    /// The type argument, the count, the start and the function.
    Fold(Element),
    /// As [`Prim::Set`], with a function for the element.
    Update(Element),
    /// An index.
    ToNat,
    /// The arguments of this built-in function on indices.
    OnIndices(Global),

    // Specializing brings these.
    /// The bare number in a value.
    Expect(Type),
    /// The inverse.
    Box,
    /// An index and the last of its type, as `Nat`s.
    Index,
    /// The inverse, with two results.
    OpenIndex,
    /// `+` or `*` for the last index of a type, which may be too large.
    Size(Operator),
    /// `+`, `-` or `*` on `Nat`s that their types keep in range.
    Unchecked(Operator),
    /// The first `Nat` modulo one more than the second.
    Wrap,
    /// An array and a place. It gives the same elements in one that nothing else holds.
    Unshare,
    /// Such an array and a `Nat`. It moves the element out, which has to be set again.
    Take,
    /// A closure and fewer arguments than it takes.
    Partial,
    /// The arguments of this function of the program. It has the results of that.
    Call(u32),

    // Reusing brings these.
    /// Like [`Prim::Open`] at a last use. Before the fields it gives the cell, which has a count of its own.
    Recycle(Head),
    /// Such a cell, and then the fields of a [`Prim::Construct`].
    Reuse(Head),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    /// The value of a definition, a constant, or a built-in function that has no arguments yet.
    Global(Global),
    /// All its arguments.
    Primitive(Global),
    /// A stage that is not ε, and a closure whose template is the body.
    Quote,
    /// A closure whose template is a type argument.
    Type,
    /// A type argument that is passed on.
    PassType,
    /// The stages to put one after the other.
    Stage,
    /// A new stage variable.
    Fresh,
    /// What names the variable, the variable, and the value under its Λ.
    Abstract,
    /// It fails.
    HugeNat,
    /// Two strings.
    SameString,
}

impl Prim {
    /// Whether it takes a count of the operand at `position`. For a [`Prim::Call`] the parameter decides.
    pub fn keeps(self, position: usize) -> bool {
        match self {
            Prim::Feed => position == 0,
            Prim::Push(_) => position == 2 || position == 3,
            Prim::Set(_) => position == 2 || position == 4,
            Prim::Unshare => position == 0,
            Prim::Update(_) => true,
            Prim::Construct(_)
            | Prim::Reuse(_)
            | Prim::Closure(_)
            | Prim::Partial
            | Prim::Apply => true,
            Prim::Build(_) | Prim::Fold(_) | Prim::Empty(_) | Prim::Service(_) => true,
            _ => false,
        }
    }

    /// Once specialized, the type that it wants at `position`. `None` if the operand or the callee decides.
    pub fn wants(self, position: usize) -> Option<Type> {
        Some(match (self, position) {
            (Prim::Negate | Prim::Box | Prim::Call(_), _) => return None,
            (Prim::Binary(_, ty), _)
            | (Prim::Push(Element::Of(ty)), 3)
            | (Prim::Set(Element::Of(ty)), 4) => ty,
            (Prim::Bits(bitwise), 1) if bitwise.is_shift() => Type::Nat,
            (Prim::Not, _) => Type::Bool,
            (Prim::ToFloat | Prim::Natural | Prim::Bits(_), _) => Type::Int,
            (Prim::Floor | Prim::Math(_), _) => Type::Float,
            (Prim::ToInt | Prim::Index | Prim::Size(_) | Prim::Unchecked(_) | Prim::Wrap, _) => {
                Type::Nat
            }
            (Prim::Get(_) | Prim::Push(_) | Prim::Empty(_) | Prim::Take, 1) => Type::Nat,
            (Prim::Set(_), 1 | 3) => Type::Nat,
            _ => Type::Any,
        })
    }

    /// Once specialized, the type of its results. `None` if the operand or the callee decides.
    pub fn gives(self) -> Option<Type> {
        Some(match self {
            Prim::Negate | Prim::Call(_) => return None,
            Prim::Binary(operator, _) if operator.is_comparison() => Type::Bool,
            Prim::Binary(_, ty) | Prim::Expect(ty) | Prim::Get(Element::Of(ty)) => ty,
            Prim::Not | Prim::IsEpsilon => Type::Bool,
            Prim::ToInt | Prim::Floor | Prim::Bits(_) => Type::Int,
            Prim::Natural => Type::Nat,
            Prim::ToFloat | Prim::Math(_) => Type::Float,
            Prim::OpenIndex | Prim::Get(Element::Index) => Type::Nat,
            Prim::Size(_) | Prim::Unchecked(_) | Prim::Wrap => Type::Nat,
            _ => Type::Any,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Op {
    pub prim: Prim,
    pub operands: Operands,
}

impl Op {
    pub fn new(prim: Prim, operands: &[Operand]) -> Self {
        Op { prim, operands: operands.into() }
    }

    /// Once specialized, whether it can fail, take steps, or find that a value is a `const`.
    pub fn has_effect(&self) -> bool {
        match (self.prim, &self.operands[..]) {
            (Prim::Binary(_, Type::Float) | Prim::Binary(Operator::Sub, Type::Nat), _) => false,
            (Prim::Binary(Operator::Div | Operator::Mod, _), &[_, Operand::Number(_, by)]) => {
                by as i64 <= 0
            }
            (Prim::Binary(operator, _), _) => !operator.is_comparison(),
            (Prim::Service(service), _) => {
                !matches!(service, Service::Type | Service::PassType | Service::Stage)
            }
            (Prim::Negate | Prim::Floor | Prim::Size(_), _) => true,
            (Prim::Open(..) | Prim::OpenIndex | Prim::Expect(_) | Prim::Get(_), _) => true,
            (Prim::Apply | Prim::Feed | Prim::Call(_) | Prim::Push(_) | Prim::Empty(_), _) => true,
            (Prim::Set(_) | Prim::Unshare | Prim::Take, _) => true,
            _ => false,
        }
    }
}

#[derive(Debug)]
pub enum Statement {
    Let(Vars, Op),
    /// A join point: the variables get what the block yields, in whichever of its arms.
    Join(Vars, Block),
    Loop(Box<Loop>),
    /// Counts steps against the budget.
    Charge(u64),
    /// Gives up the count of a variable.
    Drop(Var),
}

/// Runs `body` for each `index` below `count`.
#[derive(Debug)]
pub struct Loop {
    pub count: Operand,
    pub index: Var,
    /// They begin as `start`, get what the body yields, and stay in scope after the loop.
    pub totals: Vars,
    pub start: Operands,
    /// If this is set, the body yields the next number of this new array. `totals` then has a variable that only
    /// gives the type of that, and `start` has the type argument.
    pub array: Option<Var>,
    pub body: Block,
}

#[derive(Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub end: End,
}

#[derive(Debug, Default)]
pub enum End {
    /// Gives these to the nearest join point or loop, or else returns them.
    Yield(Operands),
    /// The function goes on as this [`Prim::Apply`] or [`Prim::Call`]. No join point or loop lies around it.
    Tail(Op),
    /// Goes on in the arm that has the key of the operand, or in the one that has none, which is the last.
    Switch(Test, Operand, Vec<(Option<u32>, Block)>),
    /// It is not reached.
    #[default]
    Never,
}

/// What the keys of a switch are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// There are two arms: 1 for `true`, and then 0.
    Bool,
    /// The bits of the [`Head`] of a constructor.
    Constructor,
    /// The same, in a `Nat` that stands for a constructor that was never made.
    Tag,
}

#[derive(Debug, Default)]
pub struct Function {
    pub name: Rc<str>,
    pub parameters: Vars,
    /// They are never assigned, and only have the types of what it returns.
    pub results: Vars,
    pub body: Block,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// Before specializing, this is what an annotation leads one to expect.
    pub ty: Type,
    /// Whether something else keeps its value alive, so that it has no count.
    pub is_borrowed: bool,
    /// Before specializing, the routine that it is known to be a closure of.
    pub routine: Option<u32>,
    /// In the source.
    pub name: Option<Rc<str>>,
    /// The operation that gives it, if that can fail.
    pub site: Site,
}

/// Function 0 is the entry, and nothing calls it.
#[derive(Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub variables: Vec<Variable>,
    pub constants: Vec<Value>,
    pub routines: Vec<RoutineRef>,
    positions: FxHashMap<u64, u32>,
}

impl Program {
    pub fn variable(&mut self, ty: Type, name: Option<Rc<str>>) -> Var {
        let (is_borrowed, routine, site) = Default::default();
        self.variables.push(Variable { ty, is_borrowed, routine, name, site });
        Var(self.variables.len() as u32 - 1)
    }

    /// `value` as an operand, which is bare if it is a number.
    pub fn operand(&mut self, value: &Value) -> Operand {
        value
            .as_number()
            .map_or_else(|| self.constant(value), |(ty, bits)| Operand::Number(ty, bits))
    }

    pub fn constant(&mut self, value: &Value) -> Operand {
        Operand::Constant(*self.positions.entry(value.identity()).or_insert_with(|| {
            self.constants.push(value.clone());
            self.constants.len() as u32 - 1
        }))
    }

    pub fn value(&self, operand: Operand) -> Option<&Value> {
        if let Operand::Constant(at) = operand { self.constants.get(at as usize) } else { None }
    }

    /// That of the operation with these results.
    pub fn site(&self, results: &[Var]) -> Site {
        let first = results.first().and_then(|var| self.variables.get(var.index()));
        first.map(|it| it.site).unwrap_or_default()
    }

    /// `None` for [`Operand::Undefined`].
    pub fn type_of(&self, operand: Operand) -> Option<Type> {
        match operand {
            Operand::Var(var) | Operand::Last(var) => Some(self.variables[var.index()].ty),
            Operand::Number(ty, _) => Some(ty),
            Operand::Constant(_) => Some(Type::Any),
            Operand::Undefined => None,
        }
    }
}

impl Statement {
    /// What it reads, outside its block.
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let (most, count) = match self {
            Statement::Let(_, op) => (&mut op.operands[..], None),
            Statement::Loop(repeated) => (&mut repeated.start[..], Some(&mut repeated.count)),
            _ => (&mut [][..], None),
        };
        most.iter_mut().chain(count)
    }

    pub fn block_mut(&mut self) -> Option<&mut Block> {
        match self {
            Statement::Join(_, block) => Some(block),
            Statement::Loop(repeated) => Some(&mut repeated.body),
            _ => None,
        }
    }

    pub fn block(&self) -> Option<&Block> {
        match self {
            Statement::Join(_, block) => Some(block),
            Statement::Loop(repeated) => Some(&repeated.body),
            _ => None,
        }
    }
}

impl End {
    /// What it reads, outside its arms.
    pub fn operands_mut(&mut self) -> &mut [Operand] {
        match self {
            End::Yield(operands) | End::Tail(Op { operands, .. }) => operands,
            End::Switch(_, test, _) => std::slice::from_mut(test),
            End::Never => &mut [],
        }
    }

    pub fn arms(&self) -> &[(Option<u32>, Block)] {
        if let End::Switch(.., arms) = self { arms } else { &[] }
    }
}

impl Block {
    pub fn new(statements: Vec<Statement>, end: End) -> Self {
        Block { statements, end }
    }

    /// It and all the blocks within it, each with the variables that it yields to, given its own.
    pub fn all<'b>(&'b self, targets: &'b [Var]) -> impl Iterator<Item = (&'b Block, &'b [Var])> {
        let mut pending = vec![(self, targets)];
        std::iter::from_fn(move || {
            let (block, targets) = pending.pop()?;
            pending.extend(block.end.arms().iter().map(|(_, arm)| (arm, targets)));
            pending.extend(block.statements.iter().filter_map(|statement| match statement {
                Statement::Join(results, inner) => Some((inner, &results[..])),
                Statement::Loop(repeated) => Some((&repeated.body, &repeated.totals[..])),
                _ => None,
            }));
            Some((block, targets))
        })
    }
}

/// Blocks nest as deep as the source does.
impl Drop for Block {
    fn drop(&mut self) {
        if !self.end.arms().is_empty() || self.statements.iter().any(|it| it.block().is_some()) {
            with_stack(|| (self.statements, self.end) = Default::default());
        }
    }
}
