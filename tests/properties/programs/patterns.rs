//! `match`, with nested patterns on plain and indexed data.

use super::types::{Size, Ty};
use super::writer::Writer;

/// Its text, and whether a value can fail to fit it.
type Pattern = (String, bool);

impl Writer {
    pub fn matching(&mut self, ty: &Ty, size: usize) -> Option<String> {
        if self.random.chance(15) {
            return Some(self.literals(ty, size));
        }
        let known = self
            .pick(|known| ways(&known.ty) > 1 && known.ty != Ty::Nat)
            .or_else(|| self.pick(|known| ways(&known.ty) > 0))
            .filter(|_| self.random.chance(70));
        let is_variable = known.is_some();
        let (scrutinee, matched) = match known {
            Some(known) => (known.text.to_string(), known.ty),
            None => {
                let matched = Some(self.ty(2)).filter(|ty| ways(ty) > 0)?;
                (self.inferred(&matched, size / 2), matched)
            }
        };
        let (mut arms, is_flat) = (Vec::new(), self.random.chance(40));
        let mut arm = |this: &mut Self, way: Option<usize>, depth| {
            this.scoped(|this| {
                let (pattern, can_fail) = match way {
                    Some(way) => this.constructor(&matched, way, depth),
                    None => this.pattern(&matched, 0),
                };
                let mut body = this.term(ty, size / 2);
                if is_variable && this.random.chance(40) {
                    body = format!("(let same« : {matched}» = {scrutinee} in {body})");
                }
                arms.push(format!("{pattern} => {body}"));
                can_fail
            })
        };
        if is_flat {
            (0..ways(&matched)).for_each(|way| _ = arm(self, Some(way), 0));
        } else if let way = self.random.below(ways(&matched))
            && arm(self, Some(way), 2)
        {
            arm(self, None, 0);
        }
        if let Ty::Vec(..) | Ty::Vector(_) = matched {
            self.forms.insert("match on indexed data");
        }
        Some(format!("(match {scrutinee} with {})", arms.join(" | ")))
    }

    /// A `match` on an `Int` or a `Fin`, with enough numbers at times that they are searched.
    fn literals(&mut self, ty: &Ty, size: usize) -> String {
        self.forms.insert("literal pattern");
        let (count, is_index) = (1 + self.random.below(14), self.random.chance(40));
        let scrutinee = match is_index {
            true => format!("wrap {{{}}} {}", count - 1, self.term(&Ty::Nat, size / 2)),
            false => self.inferred(&Ty::Int, size / 2),
        };
        let mut groups = vec![Vec::new(); 3];
        for number in 0..count as i64 {
            let literal = if is_index { number } else { number - 3 };
            groups[self.random.below(3)].push(literal.to_string());
        }
        groups.retain(|group| !group.is_empty());
        groups.extend((!is_index).then(|| vec!["_".into()]));
        let arm =
            |group: &Vec<String>| format!("{} => {}", group.join(" | "), self.term(ty, size / 3));
        format!(
            "(match {scrutinee} with {})",
            groups.iter().map(arm).collect::<Vec<_>>().join(" | ")
        )
    }

    /// A λ that takes its pair apart.
    pub fn tuple_lambda(&mut self, pair: &Ty, result: &Ty, size: usize) -> String {
        self.forms.insert("tuple parameter");
        self.scoped(|this| {
            let (pattern, _) = this.constructor(pair, 0, 0);
            format!("(\\{pattern}« : {pair}». {})", this.term(result, size))
        })
    }

    /// A literal, a list or an or-pattern, if `ty` has one.
    fn shorthand(&mut self, ty: &Ty, depth: usize) -> Option<Pattern> {
        let (item, length) = match ty {
            Ty::Int => {
                let number = self.random.below(4);
                return Some((format!("({number} | -{})", number + 1), true));
            }
            Ty::Bool => return Some(("(false | true)".into(), false)),
            Ty::List(item) if self.random.chance(50) => {
                self.forms.insert("or-pattern");
                let (shared, _) = self.pattern(item, 0);
                return Some((format!("([{shared}] | Cons _ (Cons {shared} _))"), true));
            }
            Ty::List(item) => (&**item, self.random.below(3)),
            Ty::Vec(item, Size { variable: None, plus }) => (&**item, *plus),
            Ty::Array(item, Size { variable: None, plus }) => (&**item, *plus),
            Ty::Vector(Size { variable: None, plus }) => (&Ty::Int, *plus),
            _ => return None,
        };
        self.forms.insert("list pattern");
        let (elements, can_fail): (Vec<_>, Vec<_>) =
            (0..length).map(|_| self.pattern(item, depth)).unzip();
        Some((format!("[{}]", elements.join(", ")), ways(ty) > 1 || can_fail.contains(&true)))
    }

    fn pattern(&mut self, ty: &Ty, depth: usize) -> Pattern {
        if depth > 0
            && self.random.chance(25)
            && let Some(pattern) = self.shorthand(ty, depth - 1)
        {
            return pattern;
        }
        if depth > 0 && ways(ty) > 0 && self.random.chance(60) {
            self.forms.insert("nested pattern");
            let way = self.random.below(ways(ty));
            return self.constructor(ty, way, depth - 1);
        }
        if self.random.chance(25) {
            return ("_".into(), false);
        }
        let name = self.fresh("p");
        self.bind(&name, ty);
        (name.to_string(), false)
    }

    /// A pattern for one of the [`ways`] of `ty`.
    fn constructor(&mut self, ty: &Ty, way: usize, depth: usize) -> Pattern {
        let (mut head, mut separator, mut fields) = (String::new(), " ", Vec::new());
        match (ty, way) {
            (Ty::Bool, _) => head = (way == 0).to_string(),
            (Ty::Nat, 0) => {
                let (smaller, _) = self.pattern(ty, 0);
                head = format!("{smaller} + 1");
            }
            (Ty::Nat, _) => head += "0",
            (Ty::Pair(a, b), _) => (separator, fields) = (", ", vec![Ty::clone(a), Ty::clone(b)]),
            (Ty::Option(item), 0) => (head, fields) = ("Some ".into(), vec![Ty::clone(item)]),
            (Ty::Option(_), _) => head += "None",
            (Ty::List(item), 0) => {
                (head, fields) = ("Cons ".into(), vec![Ty::clone(item), ty.clone()])
            }
            (Ty::List(_), _) => head += "Nil",
            (Ty::Vec(item, size), 0) if !is_zero(size) => {
                let (named, fewer) = self.fewer(size);
                head = format!("VCons {named}");
                fields = vec![Ty::clone(item), Ty::Vec(item.clone(), fewer)];
            }
            (Ty::Vector(size), 0) if !is_zero(size) => {
                let (named, fewer) = self.fewer(size);
                (head, fields) = (format!("cons {named}"), vec![Ty::Int, Ty::Vector(fewer)]);
            }
            (Ty::Vec(..), _) => head += "VNil",
            _ => head += "[]",
        }
        let (fields, can_fail): (Vec<_>, Vec<_>) =
            fields.iter().map(|field| self.pattern(field, depth)).unzip();
        (format!("({head}{})", fields.join(separator)), ways(ty) > 1 || can_fail.contains(&true))
    }

    /// The size of a tail, and the pattern that names it if it needs a name.
    fn fewer(&mut self, size: &Size) -> (String, Size) {
        if let Some(fewer) = size.predecessor() {
            return (String::new(), fewer);
        }
        let name = self.fresh("m");
        self.bind_size(&name);
        (format!("{{{name}}} "), Size::of(&name))
    }
}

fn is_zero(size: &Size) -> bool {
    size.variable.is_none() && size.plus == 0
}

/// How many constructors a value of the type can have.
fn ways(ty: &Ty) -> usize {
    match ty {
        Ty::Vec(_, size) | Ty::Vector(size) if size.variable.is_none() || size.plus > 0 => 1,
        Ty::Pair(..) => 1,
        Ty::Bool | Ty::Nat | Ty::Option(_) | Ty::List(_) | Ty::Vec(..) | Ty::Vector(_) => 2,
        _ => 0,
    }
}
