//! The types of C that values have, and how they are spelled.

use lmd_ir::heap::Head;
use lmd_ir::{Type, Var};
use lmd_kernel::internal::with_stack;
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// A struct is passed by value, so it has no more words than this.
const MAX_WORDS: usize = 4096;

const INDICES: &str = "\
/* A Fin, and an array of them, each with the last of its type. */
typedef struct { int64_t at, last; } lmd_index;
typedef struct { const int64_t *at; int64_t last; } lmd_indices;

";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum CType {
    /// A type argument, or whatever else is never looked at. Where it needs a place, it is `false`.
    Erased,
    Int,
    Float,
    Bool,
    Index,
    /// An array of indices. It shares their bound, so that the caller's array need not be copied.
    Indices,
    /// Positions among the arrays and the structs.
    Array(usize),
    Struct(usize),
}

impl CType {
    pub(super) fn number(ty: Type) -> Option<Self> {
        match ty {
            Type::Any => None,
            Type::Int | Type::Nat => Some(CType::Int),
            Type::Float => Some(CType::Float),
            Type::Bool => Some(CType::Bool),
        }
    }

    /// An initializer for a value that is never read.
    pub(super) fn zero(self) -> &'static str {
        match self {
            CType::Index | CType::Indices => "{0, 0}",
            CType::Struct(_) => "{.tag = 0}",
            _ => "0",
        }
    }
}

/// Constructors and their fields. A struct has a tag and all of these side by side, so that an array in a field
/// can be kept alive without a look at the tag.
type Variants = Vec<(Head, Vec<CType>)>;

#[derive(Default)]
pub(super) struct Types {
    pub(super) variables: Vec<CType>,
    pub(super) has_indices: bool,
    elements: Vec<CType>,
    /// Each with its words, and after those that it mentions.
    structs: Vec<(Variants, usize)>,
    positions: FxHashMap<Variants, usize>,
}

impl Types {
    pub(super) fn new(variables: usize) -> Self {
        Types { variables: vec![CType::Erased; variables], ..Types::default() }
    }

    pub(super) fn of(&self, var: Var) -> CType {
        self.variables[var.index()]
    }

    pub(super) fn array(&mut self, element: CType) -> CType {
        if element == CType::Index {
            return CType::Indices;
        }
        CType::Array(self.elements.iter().position(|&it| it == element).unwrap_or_else(|| {
            self.elements.push(element);
            self.elements.len() - 1
        }))
    }

    /// `None` if it is too large.
    pub(super) fn data(&mut self, variants: Variants) -> Option<CType> {
        let words = |&ty: &CType| if let CType::Struct(at) = ty { self.structs[at].1 } else { 1 };
        let words = 1 + variants.iter().flat_map(|it| &it.1).map(words).sum::<usize>();
        let at = *self.positions.entry(variants).or_insert_with_key(|variants| {
            self.structs.push((variants.clone(), words));
            self.structs.len() - 1
        });
        (words <= MAX_WORDS).then_some(CType::Struct(at))
    }

    /// What the memory of an array holds.
    pub(super) fn stored(&self, array: CType) -> CType {
        if let CType::Array(at) = array { self.elements[at] } else { CType::Int }
    }

    /// The members of a struct: the constructor of each, its position in that, its name and its type.
    pub(super) fn members(&self, ty: CType) -> Vec<(Head, usize, String, CType)> {
        let CType::Struct(at) = ty else { return Vec::new() };
        let all = self.structs[at].0.iter().flat_map(|(head, fields)| {
            let own = fields.iter().enumerate().filter(|it| *it.1 != CType::Erased);
            own.map(|(position, &ty)| (*head, position, ty))
        });
        all.enumerate().map(|(at, (head, own, ty))| (head, own, format!("f{at}"), ty)).collect()
    }

    /// `name` with its type.
    pub(super) fn declaration(&self, ty: CType, name: &str) -> String {
        match ty {
            CType::Int => format!("int64_t {name}"),
            CType::Float => format!("double {name}"),
            CType::Bool | CType::Erased => format!("bool {name}"),
            CType::Index => format!("lmd_index {name}"),
            CType::Indices => format!("lmd_indices {name}"),
            CType::Struct(at) => format!("lmd_data{at} {name}"),
            CType::Array(at) => {
                with_stack(|| self.constant(self.elements[at], &format!("*{name}")))
            }
        }
    }

    /// The same, for what is not changed.
    pub(super) fn constant(&self, ty: CType, name: &str) -> String {
        match ty {
            CType::Array(_) => self.declaration(ty, &format!("const {name}")),
            _ => format!("const {}", self.declaration(ty, name)),
        }
    }

    pub(super) fn name(&self, ty: CType) -> String {
        self.declaration(ty, "").trim_end().into()
    }

    /// An initializer as an expression.
    pub(super) fn expression(&self, ty: CType, initializer: &str) -> String {
        match initializer.starts_with('{') {
            true => format!("({}){initializer}", self.name(ty)),
            false => initializer.into(),
        }
    }

    /// The arrays that `value` points to. `None` if their elements may point to others.
    pub(super) fn arrays_in(&self, value: &str, ty: CType) -> Option<Vec<String>> {
        with_stack(|| match ty {
            CType::Indices => Some(vec![format!("({value}).at")]),
            CType::Array(at) => {
                self.arrays_in("", self.elements[at])?.is_empty().then(|| vec![value.into()])
            }
            _ => self.members(ty).into_iter().try_fold(Vec::new(), |mut all, (.., name, ty)| {
                all.extend(self.arrays_in(&format!("({value}).{name}"), ty)?);
                Some(all)
            }),
        })
    }

    pub(super) fn definitions(&self) -> String {
        let mut text = String::from(if self.has_indices { INDICES } else { "" });
        for ty in (0..self.structs.len()).map(CType::Struct) {
            text += "typedef struct {\n    int64_t tag;\n";
            for (.., name, ty) in self.members(ty) {
                let _ = writeln!(text, "    {};", self.declaration(ty, &name));
            }
            let _ = write!(text, "}} {};\n\n", self.name(ty));
        }
        text
    }
}
