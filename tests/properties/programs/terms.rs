//! Terms of a given type. Each is an atom, and checks where that type is expected.

use super::types::{Name, Size, Ty};
use super::writer::Writer;

type Form = fn(&mut Writer, &Ty, usize) -> Option<String>;

/// The forms that give any type, with their weights.
const FORMS: [(usize, (&str, Form)); 19] = [
    (8, ("value", |it, ty, size| Some(it.value(ty, size)))),
    (3, ("let", Writer::let_in)),
    (2, ("call", Writer::call)),
    (3, ("helper", Writer::helper)),
    (2, ("size parameter", Writer::sized_helper)),
    (1, ("if", Writer::conditional)),
    (6, ("match", Writer::matching)),
    (1, ("a branch that learns", Writer::learning)),
    (1, ("stage parameter", Writer::staged_data)),
    (1, ("type of a group", Writer::grouped_type)),
    (2, ("fix", Writer::recursion)),
    (1, ("group", Writer::group)),
    (1, ("get", Writer::element)),
    (1, ("text", Writer::on_text)),
    (8, ("splice", Writer::splice)),
    (1, ("%", Writer::persisted)),
    (3, ("stage application", Writer::stage_application)),
    (3, ("code in a value", Writer::staged_value)),
    (3, ("combinator", Writer::combinator)),
];

impl Writer {
    pub fn term(&mut self, ty: &Ty, size: usize) -> String {
        let known = self.pick(|known| known.ty == *ty);
        if let Some(known) = known.filter(|_| self.random.chance(if size < 2 { 90 } else { 10 })) {
            return known.text.to_string();
        }
        loop {
            let (name, form) = if size == 0 { FORMS[0].1 } else { self.random.weighted(&FORMS) };
            if let Some(text) = form(self, ty, size.saturating_sub(1)) {
                self.forms.insert(name);
                return text;
            }
        }
    }

    /// A term where no type is expected.
    pub fn inferred(&mut self, ty: &Ty, size: usize) -> String {
        format!("({}« : {ty}»)", self.term(ty, size))
    }

    pub fn lambda(&mut self, domain: &Ty, result: &Ty, size: usize) -> String {
        if matches!(domain, Ty::Pair(..)) && self.random.chance(50) {
            return self.tuple_lambda(domain, result, size);
        }
        let x = self.fresh("x");
        self.scoped(|this| {
            this.bind(&x, domain);
            format!("(\\{x}« : {domain}». {})", this.term(result, size))
        })
    }

    fn value(&mut self, ty: &Ty, size: usize) -> String {
        let (half, is_leaf) = (size / 2, size == 0);
        match ty {
            Ty::Int if is_leaf => format!("({} : Int)", self.random.below(9)),
            Ty::Nat if is_leaf => format!("({} : Nat)", self.random.below(3)),
            Ty::Bool if is_leaf => self.random.chance(50).to_string(),
            Ty::Int => {
                let operator = self.random.one_of(&["+", "+", "-", "*", "/"]);
                format!("({} {operator} {})", self.term(ty, half), self.term(ty, half))
            }
            Ty::Nat => format!("({} + 1)", self.term(ty, size)),
            Ty::Bool => self.comparison(half),
            Ty::Function(domain, result) => self.lambda(domain, result, size),
            Ty::Pair(a, b) => format!("({}, {})", self.term(a, half), self.term(b, half)),
            Ty::Option(_) if self.random.chance(25) => "None".into(),
            Ty::Option(ty) => format!("(Some {})", self.term(ty, size)),
            Ty::List(item) if self.random.chance(30) => {
                let count = self.random.below(if is_leaf { 2 } else { 4 });
                self.list(ty, item, count, half)
            }
            Ty::Vec(item, Size { variable: None, plus }) if self.random.chance(40) => {
                self.list(ty, item, *plus, half)
            }
            Ty::List(_) if self.random.chance(if is_leaf { 70 } else { 15 }) => "Nil".into(),
            Ty::List(item) => format!("(Cons {} {})", self.term(item, half), self.term(ty, half)),
            Ty::Array(item, Size { variable: None, plus }) if self.random.chance(40) => {
                let items: Vec<_> = (0..*plus).map(|_| self.term(item, half)).collect();
                format!("([{}] : {ty})", items.join(", "))
            }
            Ty::Array(item, count) => format!("(build {count} (\\i. {}))", self.term(item, size)),
            Ty::Vec(item, count) => match count.predecessor() {
                Some(fewer) => {
                    let rest = self.term(&Ty::Vec(item.clone(), fewer), half);
                    format!("(VCons {} {rest})", self.term(item, half))
                }
                None if count.variable.is_none() => "VNil".into(),
                None => format!("(copies {count} {})", self.term(item, size)),
            },
            Ty::Vector(count) => match count.predecessor().map(Ty::Vector) {
                Some(rest) => {
                    format!("(cons {} {})", self.term(&Ty::Int, half), self.term(&rest, half))
                }
                None => format!("(ones {count})"),
            },
            Ty::Code(stage, ty) => self.scoped(|this| {
                this.stage.push(stage.clone());
                format!("(quote {stage} {})", this.term(ty, size + usize::from(!is_leaf)))
            }),
            Ty::Closed(ty) => self.scoped(|this| {
                let stage = this.fresh("a");
                this.stage_variables.push(stage.clone());
                let size = size + usize::from(!is_leaf);
                format!("(/\\{stage}. {})", this.term(&Ty::code(&stage, ty), size))
            }),
        }
    }

    fn list(&mut self, ty: &Ty, item: &Ty, count: usize, size: usize) -> String {
        self.forms.insert("list literal");
        let items: Vec<_> = (0..count).map(|_| self.term(item, size)).collect();
        match (ty, &items[..]) {
            // Then the type of the literal has unknowns.
            (Ty::List(_), [first, rest @ ..]) if self.random.chance(50) => {
                format!("(Cons {first} [{}])", rest.join(", "))
            }
            (Ty::Vec(..), [first, rest @ ..]) if self.random.chance(50) => {
                format!("(VCons {first} [{}])", rest.join(", "))
            }
            _ => format!("([{}] : {ty})", items.join(", ")),
        }
    }

    fn comparison(&mut self, size: usize) -> String {
        let mut operator = self.random.one_of(&["<", "<=", "==", "!=", ">=", ">"]);
        let literal = self.random.below(3);
        let (form, mut operands) = match self.random.below(5) {
            0 => {
                operator = self.random.one_of(&["==", "!="]);
                ("equal truths", [self.inferred(&Ty::Bool, size), self.term(&Ty::Bool, size)])
            }
            1 => {
                let index = format!("(wrap {{2}} {})", self.term(&Ty::Nat, size));
                ("compared indices", [index, literal.to_string()])
            }
            2 => {
                let sign = self.random.one_of(&["", "-"]);
                let float = format!("(toFloat {} / 2)", self.term(&Ty::Int, size));
                ("whole float", [float, format!("({sign}{literal})")])
            }
            _ => ("compared integers", [self.inferred(&Ty::Int, size), self.term(&Ty::Int, size)]),
        };
        self.forms.insert(form);
        operands.rotate_left(self.random.below(2));
        format!("({} {operator} {})", operands[0], operands[1])
    }

    fn let_in(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let (x, own) = (self.fresh("y"), self.ty(2));
        let definition = self.term(&own, size / 2);
        Some(self.scoped(|this| {
            this.bind(&x, &own);
            format!("(let {x}« : {own}» = {definition} in {})", this.term(ty, size * 2 / 3))
        }))
    }

    fn call(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let known = self.pick(|it| matches!(&it.ty, Ty::Function(_, result) if **result == *ty))?;
        let Ty::Function(domain, _) = &known.ty else { return None };
        self.has_sizes_of(domain).then(|| format!("({} {})", known.text, self.term(domain, size)))
    }

    /// A local function that is called at once. In a splice, it takes and returns code.
    fn helper(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let (f, mut domain) = (self.fresh("f"), self.ty(1));
        if let (Ty::Code(stage, _), true) = (ty, self.random.chance(70)) {
            domain = Ty::code(stage, &domain);
        }
        let (function, argument) =
            (self.lambda(&domain, ty, size * 2 / 3), self.term(&domain, size / 3));
        Some(format!("(let {f}« : {domain} -> {ty}» = {function} in {f} {argument})"))
    }

    /// The same with a size as its first parameter, which the other types may mention.
    fn sized_helper(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let [f, n, x] = ["f", "n", "x"].map(|prefix| self.fresh(prefix));
        let given = self.random.pick(&ty.sizes()).unwrap_or_else(|| self.size());
        let (own, mut outer) = (Size::of(&n), self.ty(1));
        let (mut domain, result) = (outer.replaced(&given, &own), ty.replaced(&given, &own));
        // An index that no arm can refine.
        if self.random.chance(20) {
            [domain, outer] = [&own, &given].map(|size| Ty::Vec(Ty::Int.into(), size.doubled()));
        }
        if !self.has_sizes_of(&Ty::Vector(given.clone())) {
            return None;
        }
        let body = self.scoped(|this| {
            this.bind_size(&n);
            this.bind(&x, &domain);
            let form = if this.random.chance(50) { this.matching(&result, size) } else { None };
            form.unwrap_or_else(|| this.term(&result, size))
        });
        let argument = self.term(&outer, size / 3);
        Some(format!(
            "(let {f}« : ({n} : Nat) -> {domain} -> {result}» = \\({n} : Nat). \\{x}« : {domain}». {body} in {f} {given} {argument})"
        ))
    }

    fn conditional(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let (test, yes) = (self.term(&Ty::Bool, size / 3), self.term(ty, size / 2));
        Some(format!("(if {test} then {yes} else {})", self.term(ty, size / 2)))
    }

    fn recursion(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let [f, k, m] = ["r", "k", "m"].map(|prefix| self.fresh(prefix));
        let (base, is_match) = (self.term(ty, size / 4), self.random.chance(50));
        let step = self.scoped(|this| {
            this.bind(&k, &Ty::Nat);
            this.bind(
                &if is_match { format!("({f} {m})") } else { format!("({f} ({k} - 1))") },
                ty,
            );
            this.term(ty, size * 3 / 4)
        });
        let body = match is_match {
            true => format!("match {k} with 0 => {base} | {m} + 1 => {step}"),
            false => format!("if {k} == 0 then {base} else {step}"),
        };
        let count = self.term(&Ty::Nat, 0);
        Some(match self.random.chance(50) {
            true => format!("((fix {f} : Nat -> {ty}. \\{k}. {body}) {count})"),
            false => format!("(let rec {f} ({k} : Nat) : {ty} = {body} in {f} {count})"),
        })
    }

    /// Two functions with different guards. The call is under the `let rec`, or of a member that leaves it.
    fn group(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let [f, g, k, m, p] = ["r", "r", "k", "m", "p"].map(|prefix| self.fresh(prefix));
        let [first, second] = [format!("({g} {k} {m})"), format!("({f} ({k} - 1))")].map(|call| {
            let base = self.term(ty, size / 6);
            self.scoped(|this| {
                this.bind(&k, &Ty::Nat);
                this.bind(&call, ty);
                (base, this.term(ty, size / 3))
            })
        });
        let group = format!(
            "let rec {f} ({k} : Nat) : {ty} = match {k} with 0 => {} | {m} + 1 => {} \
             with rec {g} ({p} !{k} : Nat) : {ty} = if {k} == 0 then {} else {}",
            first.0, first.1, second.0, second.1
        );
        let count = self.term(&Ty::Nat, 0);
        Some(match self.random.below(3) {
            0 => format!("({group} in {f} {count})"),
            1 => format!("(({group} in {f}) {count})"),
            _ => format!("(({group} in {g} 0) {count})"),
        })
    }

    fn element(&mut self, ty: &Ty, size: usize) -> Option<String> {
        let count = Size { plus: 1 + self.random.below(2), ..self.size() };
        let index = self.random.below(count.plus);
        Some(format!("(get {} {index})", self.inferred(&Ty::Array(ty.clone().into(), count), size)))
    }

    fn splice(&mut self, ty: &Ty, size: usize) -> Option<String> {
        self.scoped(|this| {
            let stage = this.stage.pop()?;
            Some(format!("(~{})", this.term(&Ty::code(&stage, ty), size)))
        })
    }

    fn persisted(&mut self, ty: &Ty, size: usize) -> Option<String> {
        self.scoped(|this| {
            let stage = this.stage.pop().filter(|_| this.has_sizes_of(ty))?;
            Some(format!("(%{stage} {})", this.term(ty, size)))
        })
    }

    /// Closed code, applied to as many as two of the stage variables that `ty` starts with.
    fn stage_application(&mut self, mut ty: &Ty, size: usize) -> Option<String> {
        let mut stage = Vec::new();
        while let (Ty::Code(variable, inner), true) =
            (ty, stage.len() < 2 && self.random.chance(75))
        {
            stage.push(&**variable);
            ty = inner;
        }
        let code =
            self.has_sizes_of(ty).then(|| self.inferred(&Ty::Closed(ty.clone().into()), size))?;
        self.forms.insert(["run", "one stage variable", "two stage variables"][stage.len()]);
        Some(format!("({code} @({}))", stage.join(" ")))
    }

    /// A stage abstraction that is run, and whose value has code anywhere inside it.
    fn staged_value(&mut self, ty: &Ty, size: usize) -> Option<String> {
        fn with_code(writer: &mut Writer, stage: &Name, ty: &Ty, percent: usize) -> Ty {
            let ty = ty.map(|part| with_code(writer, stage, part, 50));
            if writer.random.chance(percent) { Ty::code(stage, &ty) } else { ty }
        }
        let stage = self.fresh("b");
        let staged = with_code(self, &stage, ty, 20);
        self.has_sizes_of(ty).then(|| {
            self.scoped(|this| {
                this.stage_variables.push(stage.clone());
                format!("(run (/\\{stage}. {}))", this.inferred(&staged, size))
            })
        })
    }

    /// A polymorphic generator of the prelude, or let-insertion.
    fn combinator(&mut self, ty: &Ty, size: usize) -> Option<String> {
        if let Ty::Closed(inner) = ty {
            return Some(format!("(lift {})", self.term(inner, size)));
        }
        let Ty::Code(stage, inner) = ty else { return None };
        Some(match &**inner {
            Ty::Function(domain, result) => {
                let [domain, result] = [domain, result].map(|ty| Ty::code(stage, ty));
                format!("(function {})", self.lambda(&domain, &result, size))
            }
            _ if self.random.chance(40) => {
                let test = self.term(&Ty::code(stage, &Ty::Bool), size / 3);
                format!("(choose {test} {} {})", self.term(ty, size / 2), self.term(ty, size / 2))
            }
            _ => {
                let (x, shared) = (self.fresh("c"), Ty::code(stage, &self.ty(1)));
                let first = self.inferred(&shared, size / 2);
                let rest = self.scoped(|this| {
                    this.bind(&x, &shared);
                    this.term(ty, size / 2)
                });
                format!(
                    "(generate @{stage} (bind (share {first}) (\\{x}« : {shared}». done {rest})))"
                )
            }
        })
    }
}
