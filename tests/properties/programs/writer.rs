//! The state of writing a program: what is in scope, and the choice of types.
//!
//! An annotation that may be dropped stands between `«` and `»`. That of a `Nat` or an array literal
//! does not, since without it the literal means something else.

use super::types::{Name, Size, Ty};
use lmd_reference::internal::Random;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A variable, or a call that is known to end.
#[derive(Clone)]
pub struct Known {
    pub text: Name,
    pub ty: Ty,
    pub stage: Vec<Name>,
    /// Whether a type may mention it.
    pub is_size: bool,
}

pub struct Writer {
    pub random: Random,
    pub known: Vec<Known>,
    pub stage_variables: Vec<Name>,
    pub stage: Vec<Name>,
    /// The forms that it has used.
    pub forms: BTreeSet<&'static str>,
    names: usize,
}

/// Definitions, and a term of a type.
pub struct Program {
    pub definitions: String,
    pub term: String,
    pub ty: Ty,
    pub forms: BTreeSet<&'static str>,
}

impl Program {
    pub fn new(seed: u64, size: usize) -> Self {
        let mut writer = Writer {
            random: Random(seed),
            known: Vec::new(),
            stage_variables: Vec::new(),
            stage: Vec::new(),
            forms: BTreeSet::new(),
            names: 0,
        };
        let mut definitions = String::new();
        for _ in 0..writer.random.below(3) {
            let (name, ty) = (writer.fresh("d"), writer.outermost_type());
            definitions += &format!("def {name}« : {ty}» = {}\n", writer.term(&ty, size / 2));
            writer.bind(&name, &ty);
        }
        let ty = writer.outermost_type();
        let term = writer.inferred(&ty, size);
        Program { definitions, term, ty, forms: writer.forms }
    }

    /// The same without about `percent` of its annotations.
    pub fn dropping(&self, percent: usize, random: &mut Random) -> [String; 2] {
        [&self.definitions, &self.term].map(|text| {
            let pieces = text.split(['«', '»']).enumerate();
            pieces.filter(|(at, _)| at % 2 == 0 || !random.chance(percent)).map(|it| it.1).collect()
        })
    }
}

impl Writer {
    pub fn fresh(&mut self, prefix: &str) -> Name {
        self.names += 1;
        format!("{prefix}{}", self.names).into()
    }

    pub fn bind(&mut self, text: &str, ty: &Ty) {
        let stage = self.stage.clone();
        self.known.push(Known { text: text.into(), ty: ty.clone(), stage, is_size: false });
    }

    pub fn bind_size(&mut self, name: &Name) {
        let stage = self.stage.clone();
        self.known.push(Known { text: name.clone(), ty: Ty::Nat, stage, is_size: true });
    }

    /// What `write` binds, and the stage that it goes to, end with it.
    pub fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.known.len(), self.stage_variables.len(), self.stage.clone());
        let text = write(self);
        self.known.truncate(before.0);
        self.stage_variables.truncate(before.1);
        self.stage = before.2;
        text
    }

    /// One of what is usable here and `fits`, more likely a recent one.
    pub fn pick(&mut self, fits: impl Fn(&Known) -> bool) -> Option<Known> {
        let usable = |known: &&Known| self.stage.starts_with(&known.stage) && fits(known);
        let usable: Vec<_> = self.known.iter().filter(usable).cloned().collect();
        if self.random.chance(50) { usable.last().cloned() } else { self.random.pick(&usable) }
    }

    /// Whether each size of `ty` can be computed here.
    pub fn has_sizes_of(&self, ty: &Ty) -> bool {
        ty.sizes().iter().filter_map(|size| size.variable.as_ref()).all(|(_, name)| {
            self.known.iter().any(|it| it.text == *name && self.stage.starts_with(&it.stage))
        })
    }

    pub fn size(&mut self) -> Size {
        let variable = self.pick(|known| known.is_size).filter(|_| self.random.chance(80));
        let times = self.random.one_of(&[1, 1, 1, 2]);
        let plus =
            if variable.is_some() { self.random.one_of(&[0, 0, 1]) } else { self.random.below(3) };
        Size { variable: variable.map(|known| (times, known.text)), plus }
    }

    fn outermost_type(&mut self) -> Ty {
        let ty = self.ty(2);
        if self.random.chance(50) { Ty::Closed(ty.into()) } else { ty }
    }

    /// Often one that is at hand, so that variables get used.
    pub fn ty(&mut self, depth: usize) -> Ty {
        if let Some(known) = self.pick(|_| true).filter(|_| self.random.chance(20))
            && self.has_sizes_of(&known.ty)
        {
            return known.ty;
        }
        let Some(depth) = depth.checked_sub(1) else {
            return self.random.one_of(&[Ty::Int, Ty::Int, Ty::Int, Ty::Nat, Ty::Bool]);
        };
        let part = Rc::new(self.ty(depth));
        match self.random.below(14) {
            0 | 1 => Ty::Function(self.ty(depth).into(), part),
            2 => Ty::Pair(part, self.ty(depth).into()),
            3 => Ty::Option(part),
            4 => Ty::List(part),
            5 => Ty::Array(part, self.size()),
            6 => Ty::Vec(part, self.size()),
            7 => Ty::Vector(self.size()),
            8 => Ty::Closed(part),
            9..=11 if let Some(stage) = self.random.pick(&self.stage_variables) => {
                Ty::Code(stage, part)
            }
            _ => Ty::clone(&part),
        }
    }
}
