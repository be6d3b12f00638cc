//! Where syntax lives.

use super::{Binder, Expr, Index, Node, Parameter, Stage};
use crate::{HostValue, Natural};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::fmt;

/// Owns kinds, types and terms, and frees them all when it is dropped.
///
/// A [`Signature`](crate::Signature) keeps its own compact copy of each declaration, so an arena
/// need only live for one query or one batch of them. Pass it as `&'a Arena<'a>`.
pub struct Arena<'a> {
    nodes: typed_arena::Arena<Node<'a>>,
    parameters: typed_arena::Arena<Parameter<'a>>,
    children: typed_arena::Arena<Expr<'a>>,
    text: typed_arena::Arena<u8>,
    pub(super) stages: typed_arena::Arena<Stage>,
    pub(super) naturals: typed_arena::Arena<Natural>,
    pub(super) hosts: typed_arena::Arena<HostValue>,
    /// The parts of declarations that have been unpacked here, by stamp and by "is the body".
    pub(crate) unpacked: RefCell<FxHashMap<(u64, bool), Expr<'a>>>,
}

/// Most variables have an index below this, and share their nodes.
pub(crate) const NEAR: u32 = 64;

static NEAR_VARIABLES: [Node<'static>; NEAR as usize] = {
    let mut nodes = [Node::Star; NEAR as usize];
    let mut index = 0;
    while index < nodes.len() {
        nodes[index] = Node::Var(Index(index as u32));
        index += 1;
    }
    nodes
};

impl<'a> Arena<'a> {
    /// An empty arena.
    pub fn new() -> Self {
        Arena {
            nodes: typed_arena::Arena::new(),
            parameters: typed_arena::Arena::new(),
            children: typed_arena::Arena::new(),
            text: typed_arena::Arena::new(),
            stages: typed_arena::Arena::new(),
            naturals: typed_arena::Arena::new(),
            hosts: typed_arena::Arena::new(),
            unpacked: RefCell::default(),
        }
    }

    /// Copies a name into the arena.
    pub fn name(&'a self, name: &str) -> &'a str {
        self.text.alloc_str(name)
    }

    /// About how many bytes the arena holds.
    pub fn bytes(&self) -> usize {
        self.nodes.len() * size_of::<Node>()
            + self.parameters.len() * size_of::<Parameter>()
            + self.children.len() * size_of::<Expr>()
            + self.text.len()
            + self.stages.len() * size_of::<Stage>()
            + self.naturals.len() * size_of::<Natural>()
    }

    #[inline(always)]
    pub(crate) fn node(&'a self, node: Node<'a>) -> Expr<'a> {
        match node {
            Node::Var(Index(index)) if index < NEAR => &NEAR_VARIABLES[index as usize],
            _ => self.nodes.alloc(node),
        }
    }

    pub(crate) fn parameter(
        &'a self,
        binder: Binder<'a>,
        ty: Option<Expr<'a>>,
    ) -> &'a Parameter<'a> {
        self.parameters.alloc(Parameter { binder, ty })
    }

    pub(crate) fn array<const N: usize>(&'a self, children: &[Expr<'a>]) -> &'a [Expr<'a>; N] {
        let stored: &[Expr<'a>] = self.children.alloc_extend(children.iter().copied());
        stored.try_into().expect("a label is joined with as many children as it has")
    }

    pub(crate) fn stage(&'a self, stage: Stage) -> Expr<'a> {
        self.node(Node::Stage(self.stages.alloc(stage)))
    }

    pub(crate) fn natural(&'a self, natural: Natural) -> Expr<'a> {
        self.node(Node::Nat(self.naturals.alloc(natural)))
    }

    pub(crate) fn string(&'a self, bytes: &[u8]) -> Expr<'a> {
        let bytes = self.text.alloc_extend(bytes.iter().copied());
        self.node(Node::String(self.node(Node::Bytes(bytes))))
    }

    pub(crate) fn host(&'a self, value: HostValue) -> Expr<'a> {
        self.node(Node::Host(self.hosts.alloc(value)))
    }
}

impl Default for Arena<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Arena<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arena").field("bytes", &self.bytes()).finish()
    }
}
