//! Programs. Each variable is assigned once, and is in scope to the end of its block.
#![allow(missing_docs)]

use lmd_kernel::internal::Math;
use lmd_kernel::{Number, Operator};
use std::rc::Rc;

/// What fits in a word. A `Nat` or an index is an `Int` here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    Int,
    Float,
    Bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Scalar(Element),
    Array(Element),
}

impl Type {
    pub const INT: Type = Type::Scalar(Element::Int);
    pub const FLOAT: Type = Type::Scalar(Element::Float);
    pub const BOOL: Type = Type::Scalar(Element::Bool);

    pub(crate) fn element(self) -> Element {
        let (Type::Scalar(element) | Type::Array(element)) = self;
        element
    }

    pub(crate) fn is_array(self) -> bool {
        matches!(self, Type::Array(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Var(Var),
    Int(i64),
    /// Its bits.
    Float(u64),
    Bool(bool),
    /// A constant array of the program.
    Table(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// Of a `Float`.
    Negate,
    Not,
    ToFloat,
    Floor,
    Math(Math),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// As in the language, where it may overflow or divide by zero.
    Binary(Operator, Number, Operand, Operand),
    /// `+` or `*` for the last index of a type, which may be too large.
    Size(Operator, Operand, Operand),
    /// `+`, `-` or `*` that its types keep in range.
    Index(Operator, Operand, Operand),
    /// The first modulo one more than the second.
    Wrap(Operand, Operand),
    Unary(Unary, Operand),
    Get(Operand, Operand),
    /// An array, its length, and one more element.
    Push(Operand, Operand, Operand),
    Array(Element, Vec<Operand>),
}

impl Op {
    pub(crate) fn operands(&self) -> smallvec::SmallVec<[Operand; 3]> {
        match *self {
            Op::Binary(_, _, a, b) | Op::Size(_, a, b) | Op::Index(_, a, b) => [a, b][..].into(),
            Op::Wrap(a, b) | Op::Get(a, b) => [a, b][..].into(),
            Op::Unary(_, only) => [only][..].into(),
            Op::Push(a, b, c) => [a, b, c].into(),
            Op::Array(_, ref elements) => elements[..].into(),
        }
    }

    /// Whether it can end in an error of the language.
    pub(crate) fn may_fail(&self) -> bool {
        match *self {
            Op::Binary(_, Number::Float, ..) | Op::Binary(Operator::Sub, Number::Nat, ..) => false,
            Op::Binary(Operator::Div | Operator::Mod, _, _, Operand::Int(1..)) => false,
            Op::Binary(operator, ..) => !operator.is_comparison(),
            Op::Size(..) | Op::Unary(Unary::Floor, _) => true,
            _ => false,
        }
    }

    pub(crate) fn allocates(&self) -> bool {
        matches!(self, Op::Push(..) | Op::Array(..))
    }
}

#[derive(Debug)]
pub(crate) enum Statement {
    Let(Var, Op),
    /// Counts steps against the budget.
    Charge(u64),
    If {
        test: Operand,
        arms: [Block; 2],
        results: Vec<Var>,
    },
    Loop(Loop),
    Call {
        function: u32,
        arguments: Vec<Operand>,
        results: Vec<Var>,
    },
    /// A call of the host.
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    Foreign {
        site: u32,
        arguments: Vec<Operand>,
        result: Var,
    },
}

/// Runs `body` for each `index` below `count`.
#[derive(Debug)]
pub(crate) struct Loop {
    pub(crate) count: Operand,
    pub(crate) index: Var,
    pub(crate) body: Block,
    pub(crate) product: Product,
}

/// What becomes of what the body of a loop yields.
#[derive(Debug)]
pub(crate) enum Product {
    /// It is the next element of this array.
    Build(Var),
    /// It is the next value of these, which start as those, and stay in scope after the loop.
    Fold(Vec<Var>, Vec<Operand>),
}

#[derive(Debug)]
pub struct Block {
    pub(crate) statements: Vec<Statement>,
    pub(crate) end: End,
}

#[derive(Debug)]
pub enum End {
    /// Gives these to the `if`, loop or function that the block belongs to.
    Yield(Vec<Operand>),
    /// The whole function goes on as this one.
    Tail(u32, Vec<Operand>),
    /// It is not reached.
    Never,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: Rc<str>,
    pub(crate) parameters: Vec<Var>,
    pub(crate) results: Vec<Type>,
    pub(crate) body: Block,
}

/// Function 0 is the entry, and nothing calls it.
#[derive(Debug, Default)]
pub struct Program {
    pub(crate) functions: Vec<Function>,
    /// The type of each variable, and perhaps its name in the source.
    pub(crate) variables: Vec<(Type, Option<Rc<str>>)>,
    pub(crate) tables: Vec<(Element, Rc<Vec<u64>>)>,
}

impl Program {
    /// Whether it has no loop and no call, and at most so many statements.
    pub fn is_small(&self, most: usize) -> bool {
        let statements = self.functions[0].body.all().flat_map(|block| &block.statements);
        let size =
            |statement: &Statement| if let Statement::Loop(_) = statement { most + 1 } else { 1 };
        self.functions.len() == 1 && statements.map(size).sum::<usize>() <= most
    }

    pub(crate) fn type_of(&self, operand: Operand) -> Type {
        match operand {
            Operand::Var(var) => self.variables[var.0 as usize].0,
            Operand::Int(_) => Type::INT,
            Operand::Float(_) => Type::FLOAT,
            Operand::Bool(_) => Type::BOOL,
            Operand::Table(table) => Type::Array(self.tables[table as usize].0),
        }
    }

    pub(crate) fn types_of(&self, vars: &[Var]) -> Vec<Type> {
        vars.iter().map(|&var| self.type_of(Operand::Var(var))).collect()
    }

    /// The type of the result of `op`, if its operands have the types that it takes.
    pub(crate) fn result_of(&self, op: &Op) -> Option<Type> {
        let types: smallvec::SmallVec<[Type; 3]> =
            op.operands().into_iter().map(|operand| self.type_of(operand)).collect();
        Some(match (op, &types[..]) {
            (&Op::Binary(operator, number, ..), &[left, right]) => {
                let ty = if number == Number::Float { Type::FLOAT } else { Type::INT };
                (left == ty && right == ty).then_some(if operator.is_comparison() {
                    Type::BOOL
                } else {
                    ty
                })?
            }
            (Op::Size(..) | Op::Index(..) | Op::Wrap(..), [Type::INT, Type::INT]) => Type::INT,
            (Op::Unary(Unary::Negate | Unary::Math(_), _), [Type::FLOAT]) => Type::FLOAT,
            (Op::Unary(Unary::Not, _), [Type::BOOL]) => Type::BOOL,
            (Op::Unary(Unary::ToFloat, _), [Type::INT]) => Type::FLOAT,
            (Op::Unary(Unary::Floor, _), [Type::FLOAT]) => Type::INT,
            (Op::Get(..), &[Type::Array(element), Type::INT]) => Type::Scalar(element),
            (Op::Push(..), &[array @ Type::Array(own), Type::INT, Type::Scalar(new)])
                if own == new =>
            {
                array
            }
            (&Op::Array(element, _), all) if all.iter().all(|&ty| ty == Type::Scalar(element)) => {
                Type::Array(element)
            }
            _ => return None,
        })
    }

    /// For each function, whether it or anything that it calls makes an array.
    pub(crate) fn allocating(&self) -> Vec<bool> {
        let mut known = vec![false; self.functions.len()];
        loop {
            let next: Vec<_> = self.functions.iter().map(|it| it.body.allocates(&known)).collect();
            if std::mem::replace(&mut known, next) == known {
                return known;
            }
        }
    }
}

impl Statement {
    pub(crate) fn blocks(&self) -> &[Block] {
        match self {
            Statement::If { arms, .. } => arms,
            Statement::Loop(repeated) => std::slice::from_ref(&repeated.body),
            _ => &[],
        }
    }

    /// What it reads, outside its blocks.
    pub(crate) fn operands(&self) -> smallvec::SmallVec<[Operand; 3]> {
        match self {
            Statement::Let(_, op) => op.operands(),
            Statement::Charge(_) => Default::default(),
            Statement::If { test, .. } => [*test][..].into(),
            Statement::Loop(Loop { count, product: Product::Build(_), .. }) => [*count][..].into(),
            Statement::Loop(Loop { count, product: Product::Fold(_, start), .. }) => {
                start.iter().chain([count]).copied().collect()
            }
            Statement::Call { arguments, .. } | Statement::Foreign { arguments, .. } => {
                arguments[..].into()
            }
        }
    }
}

impl End {
    pub(crate) fn operands(&self) -> &[Operand] {
        match self {
            End::Yield(operands) | End::Tail(_, operands) => operands,
            End::Never => &[],
        }
    }
}

impl Block {
    /// It and all the blocks within it.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Block> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let block = pending.pop()?;
            pending.extend(block.statements.iter().flat_map(Statement::blocks));
            Some(block)
        })
    }

    /// Whether it makes an array, given which functions do.
    pub(crate) fn allocates(&self, functions: &[bool]) -> bool {
        self.all().any(|block| {
            matches!(block.end, End::Tail(callee, _) if functions[callee as usize])
                || block.statements.iter().any(|statement| match statement {
                    Statement::Let(_, op) => op.allocates(),
                    Statement::Loop(Loop { product, .. }) => matches!(product, Product::Build(_)),
                    Statement::Call { function, .. } => functions[*function as usize],
                    _ => false,
                })
        })
    }
}
