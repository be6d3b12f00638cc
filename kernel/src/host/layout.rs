//! Types whose values have a known size, so that a caller in C can lay them out.

use crate::error::Result;
use crate::nbe::{Size, TypeShape, Value};
use crate::typing::Checker;
use crate::{Binder, Global};

/// Types nest no deeper, so that nothing here needs a stack that grows. One that does is taken to be recursive.
const MAX_DEPTH: usize = 64;
/// A type that shares its parts may have exponentially many.
const MAX_PARTS: usize = 1 << 16;

/// Each size in it is a sum of coefficients times the parameters at some positions.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// `Int`, `Nat`, `Float` or `Bool`.
    Number(Global),
    /// A `Fin` with this bound.
    Index(Size),
    /// Its elements and its length.
    Array(Box<Layout>, Size),
    /// A data type without indices, such as a pair.
    Data(Global, Vec<Variant>),
}

/// A constructor.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    /// Which it is.
    pub constructor: Global,
    /// How many parameters of its type come before its fields.
    pub parameters: usize,
    /// Each with its name.
    pub fields: Vec<(String, Layout)>,
}

/// A parameter or the result of a function.
#[derive(Debug)]
pub struct Passed {
    /// That of a parameter, in the type of the function.
    pub name: String,
    /// Or else the type as text.
    pub layout: std::result::Result<Layout, String>,
}

impl Passed {
    /// Each parameter of a closed type, and then its result.
    pub(crate) fn all(checker: &mut Checker, mut ty: Value) -> Result<Vec<Self>> {
        let of = |checker: &mut Checker, name: &str, ty| -> Result<Self> {
            let layout = Search { checker, parts: 0 }.layout(ty, 0)?;
            Ok(Passed { name: name.into(), layout: layout.ok_or_else(|| checker.describe(ty)) })
        };
        let mut all = Vec::new();
        while let TypeShape::Pi(binder, domain, codomain) = checker.nbe.type_shape(ty)? {
            all.push(of(checker, binder.name, domain)?);
            let variable = checker.assume_parameter(Binder::new(binder.name), domain)?;
            ty = checker.nbe.instantiate(codomain, variable)?;
        }
        all.push(of(checker, "", ty)?);
        Ok(all)
    }
}

struct Search<'s, 'a> {
    checker: &'s mut Checker<'a>,
    parts: usize,
}

impl Search<'_, '_> {
    fn layout(&mut self, ty: Value, depth: usize) -> Result<Option<Layout>> {
        let nbe = &mut self.checker.nbe;
        nbe.spend(8)?;
        self.parts += 1;
        let TypeShape::Family(family) = nbe.type_shape(ty)? else { return Ok(None) };
        let arguments: Vec<_> = nbe.family_indices(ty)?.into_iter().collect();
        Ok(match (family, &arguments[..]) {
            (Global::INT | Global::NAT | Global::FLOAT | Global::BOOL, _) => {
                Some(Layout::Number(family))
            }
            (Global::FIN, &[bound]) => nbe.over_variables(bound)?.map(Layout::Index),
            _ if depth == MAX_DEPTH || self.parts > MAX_PARTS => None,
            (Global::ARRAY, &[element, length]) => {
                let (element, length) = (nbe.as_type(element)?, nbe.over_variables(length)?);
                let both = self.layout(element, depth + 1)?.zip(length);
                both.map(|(element, length)| Layout::Array(Box::new(element), length))
            }
            _ => {
                let data = nbe.signature().data(family);
                let data = data.filter(|it| it.parameters == arguments.len());
                let mut variants = Vec::new();
                for constructor in data.map_or(Vec::new(), |it| it.constructors.to_vec()) {
                    let Some(fields) = self.fields(constructor, &arguments, depth + 1)? else {
                        return Ok(None);
                    };
                    variants.push(Variant { constructor, parameters: arguments.len(), fields });
                }
                (!variants.is_empty()).then_some(Layout::Data(family, variants))
            }
        })
    }

    fn fields(
        &mut self,
        constructor: Global,
        parameters: &[Value],
        depth: usize,
    ) -> Result<Option<Vec<(String, Layout)>>> {
        let (mut ty, mut fields) =
            (self.checker.past_parameters(constructor, parameters)?, Vec::new());
        while let TypeShape::Pi(binder, domain, rest) = self.checker.nbe.type_shape(ty)? {
            let Some(layout) = self.layout(domain, depth)? else { return Ok(None) };
            fields.push((binder.name.into(), layout));
            // A size that depends on a field is then no polynomial in the parameters.
            let field = self.checker.nbe.probe();
            ty = self.checker.nbe.instantiate(rest, field)?;
        }
        Ok(Some(fields))
    }
}
