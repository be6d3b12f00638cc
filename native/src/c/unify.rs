//! Types that are partly known, and their unification.

use super::copy::is_callable;
use super::refusal::Construct;
use super::types::{CType, Types};
use lmd_ir::heap::{Head, Kind, Value};
use lmd_ir::{Element, Operand, Program, Type};
use lmd_kernel::Global;
use lmd_kernel::internal::with_stack;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::hash::BuildHasher;

type Result<T = ()> = std::result::Result<T, Construct>;

/// A type that nests deeper is taken to be recursive.
const MAX_DEPTH: usize = 200;
/// How many parts the type of a constant may have. One that shares its parts can have exponentially many.
const MAX_PARTS: usize = 1 << 18;
/// How many parts of some types tell them from others.
const MAX_OUTLINE: usize = 1 << 10;

#[derive(Clone, Default)]
enum Term {
    #[default]
    Unknown,
    Same(usize),
    Simple(CType),
    Array(usize),
    /// The constructors that have been seen, and their fields.
    Data(BTreeMap<Head, Vec<usize>>),
}

/// Each type is a position in here.
#[derive(Default)]
pub(super) struct Unifier {
    terms: Vec<Term>,
    resolved: FxHashMap<usize, CType>,
    /// If it goes on after a clash, whether there has been one.
    clashed: Option<bool>,
}

impl Unifier {
    /// Types that clash become one that is erased.
    pub(super) fn lenient() -> Self {
        Unifier { clashed: Some(false), ..Unifier::default() }
    }

    pub(super) fn has_clashed(&self) -> bool {
        self.clashed == Some(true)
    }

    /// A variable has its own position, and any other operand a new one.
    pub(super) fn operand(&mut self, program: &Program, operand: Operand) -> Result<usize> {
        if let Some(var) = operand.var() {
            return Ok(var.index());
        }
        let ty = self.of(program.type_of(operand).unwrap_or(Type::Any));
        program.value(operand).map_or(Ok(()), |value| self.admit(ty, value))?;
        Ok(ty)
    }

    /// The constructor of a function, and its fields. `None` if it has none so far.
    pub(super) fn only_constructor(&mut self, ty: usize) -> Result<Option<(Head, Vec<usize>)>> {
        let ty = self.root(ty);
        match &self.terms[ty] {
            Term::Unknown => Ok(None),
            Term::Data(all) if all.len() == 1 => Ok(all.clone().pop_first()),
            _ => Err(Construct::Function),
        }
    }

    /// Those that `ty` has so far, each with the number of its fields.
    pub(super) fn constructors(&mut self, ty: usize) -> Vec<(Head, usize)> {
        let ty = self.root(ty);
        let Term::Data(all) = &self.terms[ty] else { return Vec::new() };
        all.iter().map(|(&head, fields)| (head, fields.len())).collect()
    }

    /// The first parts of `types`, as far as they are known, in a form to compare.
    pub(super) fn outline(&mut self, mut types: Vec<usize>) -> Vec<u64> {
        let (mut outline, mut next) = (vec![types.len() as u64], 0);
        while next < types.len().min(MAX_OUTLINE) {
            let ty = self.root(types[next]);
            next += 1;
            match &self.terms[ty] {
                Term::Array(element) => types.push(*element),
                Term::Data(all) => types.extend(all.values().flatten()),
                _ => {}
            }
            outline.push(match &self.terms[ty] {
                Term::Simple(simple) => FxBuildHasher.hash_one(simple),
                Term::Data(all) => FxBuildHasher.hash_one(all.keys().collect::<Vec<_>>()),
                other => matches!(other, Term::Array(_)).into(),
            });
        }
        outline
    }

    fn add(&mut self, term: Term) -> usize {
        self.terms.push(term);
        self.terms.len() - 1
    }

    pub(super) fn simple(&mut self, ty: CType) -> usize {
        self.add(Term::Simple(ty))
    }

    /// It is unknown for [`Type::Any`].
    pub(super) fn of(&mut self, ty: Type) -> usize {
        self.add(CType::number(ty).map_or(Term::Unknown, Term::Simple))
    }

    fn root(&mut self, mut at: usize) -> usize {
        while let Term::Same(next) = self.terms[at] {
            if let Term::Same(further) = self.terms[next] {
                self.terms[at] = Term::Same(further);
            }
            at = next;
        }
        at
    }

    pub(super) fn unify(&mut self, left: usize, right: usize) -> Result {
        let mut pending = vec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.root(left), self.root(right));
            if left == right {
                continue;
            }
            let gone = std::mem::replace(&mut self.terms[left], Term::Same(right));
            match (gone, &mut self.terms[right]) {
                (Term::Unknown, _) => {}
                (known, unknown @ Term::Unknown) => *unknown = known,
                (Term::Simple(one), Term::Simple(other)) if one == *other => {}
                (Term::Array(one), Term::Array(other)) => pending.push((one, *other)),
                (Term::Data(some), Term::Data(all)) => {
                    for (head, fields) in some {
                        let others = all.entry(head).or_insert_with(|| fields.clone());
                        pending.extend(fields.into_iter().zip(others.iter().copied()));
                    }
                }
                (_, kept) if self.clashed.is_some() => {
                    (*kept, self.clashed) = (Term::Simple(CType::Erased), Some(true));
                }
                (Term::Simple(CType::Erased), _) | (_, Term::Simple(CType::Erased)) => {
                    return Err(Construct::Stuck);
                }
                _ => return Err(Construct::Mixed),
            }
        }
        Ok(())
    }

    pub(super) fn is(&mut self, ty: usize, number: Type) -> Result {
        let number = self.of(number);
        self.unify(number, ty)
    }

    /// Makes `array` an array, and gives the type of its elements.
    pub(super) fn element(&mut self, array: usize) -> Result<usize> {
        let array = self.root(array);
        if let Term::Array(element) = self.terms[array] {
            return Ok(element);
        }
        let element = self.add(Term::Unknown);
        let wanted = self.add(Term::Array(element));
        self.unify(wanted, array).map(|()| element)
    }

    pub(super) fn is_data(&mut self, ty: usize) -> Result {
        let data = self.add(Term::Data(BTreeMap::new()));
        self.unify(data, ty)
    }

    /// Gives `data` this constructor, and gives the types of its fields.
    pub(super) fn fields(&mut self, data: usize, head: Head, count: usize) -> Result<Vec<usize>> {
        let data = self.root(data);
        if let Term::Data(all) = &self.terms[data]
            && let Some(fields) = all.get(&head)
        {
            return Ok(fields.clone());
        }
        let fields: Vec<_> = (0..count).map(|_| self.add(Term::Unknown)).collect();
        let wanted = self.add(Term::Data([(head, fields.clone())].into()));
        self.unify(wanted, data).map(|()| fields)
    }

    pub(super) fn is_index(&mut self, ty: usize) -> Result {
        let index = self.simple(CType::Index);
        self.unify(index, ty)
    }

    /// Makes `ty` a type that has `value`.
    fn admit(&mut self, ty: usize, value: &Value) -> Result {
        let (mut pending, mut seen, mut parts) =
            (vec![(ty, value)], FxHashSet::default(), FxHashSet::default());
        while let Some((ty, value)) = pending.pop() {
            let ty = self.root(ty);
            if parts.insert(ty) && parts.len() > MAX_PARTS {
                return Err(Construct::TooLarge);
            }
            if !seen.insert((ty, value.identity())) {
                continue;
            }
            if let Some((number, _)) = value.as_number() {
                self.is(ty, number)?;
            } else if value.as_index().is_some() {
                self.is_index(ty)?;
            } else if let Some(array) = value.as_array() {
                let element = self.element(ty)?;
                match array.element() {
                    _ if array.is_empty() => {}
                    Element::Of(number) => self.is(element, number)?,
                    _ => self.is_index(element)?,
                }
                pending.extend(array.values().iter().map(|value| (element, value)));
            } else if let Some(head) = value.head().filter(|head| head.kind() == Kind::Data) {
                let fields = self.fields(ty, head, value.fields().len())?;
                pending.extend(fields.into_iter().zip(value.fields()));
            } else {
                let erased = self.simple(CType::Erased);
                self.unify(erased, ty)?;
            }
        }
        Ok(())
    }

    /// What is still unknown has no values.
    pub(super) fn resolve(&mut self, ty: usize, types: &mut Types, depth: usize) -> Result<CType> {
        let ty = self.root(ty);
        if let Some(&known) = self.resolved.get(&ty) {
            return Ok(known);
        }
        if depth > MAX_DEPTH {
            return Err(Construct::Recursive(None));
        }
        let term = self.terms[ty].clone();
        let mut part = |part| with_stack(|| self.resolve(part, types, depth + 1));
        let resolved = match term {
            Term::Unknown | Term::Same(_) => CType::Erased,
            Term::Simple(simple) => simple,
            Term::Array(element) => part(element).map(|element| types.array(element))?,
            Term::Data(all) => {
                let mut variants = Vec::new();
                for (head, fields) in all {
                    // The innermost is on the cycle. A pair may be too, but is not what makes it.
                    let blame = |construct| match construct {
                        Construct::Recursive(_) if is_callable(head) && depth > MAX_DEPTH / 2 => {
                            Construct::Function
                        }
                        Construct::Recursive(None) if head != Head::data(Global::MAKE_PAIR) => {
                            Construct::Recursive(Some(head))
                        }
                        other => other,
                    };
                    let fields: Result<_> = fields.into_iter().map(&mut part).collect();
                    variants.push((head, fields.map_err(blame)?));
                }
                types.data(variants).ok_or(Construct::TooLarge)?
            }
        };
        types.has_indices |= resolved == CType::Index;
        self.resolved.insert(ty, resolved);
        Ok(resolved)
    }
}
