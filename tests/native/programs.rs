//! Random programs, as text, and how to run one in each way. The fuzzer has this file too.

use lambda_md::kernel::{Arena, ErrorKind};
use lambda_md::{Code, Compilation, Datum, Limits, Session};
use lmd_reference::Trace;

pub const PARAMETERS: &str =
    "(n : Nat) (k : Int) (x : Float) (xs : Array Float (n + 3)) (ks : Array Int n)";

/// `slow`, `Stack` and `Tree` are recursive data, which C does not have.
const LIBRARY: &str = r"
data Chain = Last | Link Int Chain
def rec added (c : Chain) : Int = match c with Last => 0 | Link i rest => i + added rest
def slow {m : Nat} (v : Array Int m) (i : Int) : Int = added (fold m (Link i Last) (\j c. Link (get v j) c))
data Maybe (T : *) = Nothing | Just T | Both T Int
data Stack (T : *) = Bottom | On T (Stack T)
def rec through {T : *} (fs : Stack (T -> T)) (v : T) : T = match fs with Bottom => v | On f rest => through rest (f v)
def twice {T : *} (f : T -> T) (v : T) : T = f (f v)
def rec iterate {T : *} (count : Nat) (f : T -> T) (v : T) : T = if count == 0 then v else iterate (count - 1) f (f v)
data Tree = Tip | Twig | Fork Tree Int Tree
def rec insert (k : Int) (t : Tree) : Tree =
  match t with Fork l i r => if k < i then Fork (insert k l) i r else Fork l i (insert k r) | _ => Fork Twig k t
def weights = [0.5, -1.0, 2.0, 0.125]
";

/// Each size, for `Fin` and `Array`.
const SIZES: [&str; 5] = ["n", "(n + 3)", "4", "(n * 4)", "1"];

#[derive(Clone, PartialEq)]
enum Type {
    Int,
    Nat,
    Float,
    Bool,
    Fin(&'static str),
    Array(Box<Type>, &'static str),
    Pair(Box<[Type; 2]>),
    Tree,
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Type::Int => f.write_str("Int"),
            Type::Nat => f.write_str("Nat"),
            Type::Float => f.write_str("Float"),
            Type::Bool => f.write_str("Bool"),
            Type::Tree => f.write_str("Tree"),
            Type::Fin(size) => write!(f, "(Fin {size})"),
            Type::Array(element, size) => write!(f, "(Array {element} {size})"),
            Type::Pair(parts) => write!(f, "(Pair {} {})", parts[0], parts[1]),
        }
    }
}

struct Writer<'w> {
    /// A number below the one that it is given.
    choose: &'w mut dyn FnMut(usize) -> usize,
    scope: Vec<(String, Type)>,
    is_beyond_c: bool,
}

impl Writer<'_> {
    fn one_of<T: Clone>(&mut self, items: &[T]) -> T {
        items[(self.choose)(items.len())].clone()
    }

    fn scalar(&mut self) -> Type {
        self.one_of(&[Type::Int, Type::Int, Type::Float, Type::Float, Type::Nat, Type::Bool])
    }

    fn any_type(&mut self, depth: usize) -> Type {
        match (self.choose)(10) {
            0..3 => Type::Array(Box::new(self.scalar()), self.one_of(&SIZES)),
            5 if depth < 2 => Type::Array(Box::new(Type::Fin("(n + 3)")), self.one_of(&SIZES)),
            3 if depth > 0 => {
                Type::Pair(Box::new([self.any_type(depth - 1), self.any_type(depth - 1)]))
            }
            4 => Type::Fin(self.one_of(&["4", "(n + 3)"])),
            _ => self.scalar(),
        }
    }

    /// The names of new variables of these types, and a term of the type `ty` in their scope.
    fn under<const N: usize>(
        &mut self,
        types: [&Type; N],
        ty: &Type,
        size: usize,
    ) -> ([String; N], String) {
        // Some are no names in C.
        let names = types.map(|own| {
            let name = format!(
                "{}{}",
                self.one_of(&["v", "y", "j", "t_", "α", "int"]),
                self.scope.len() - 5
            );
            self.scope.push((name.clone(), own.clone()));
            name
        });
        let body = self.term(ty, size);
        self.scope.truncate(self.scope.len() - N);
        (names, body)
    }

    fn variable(&mut self, ty: &Type) -> Option<String> {
        let fitting: Vec<_> =
            self.scope.iter().filter(|local| local.1 == *ty).map(|local| local.0.clone()).collect();
        (!fitting.is_empty()).then(|| self.one_of(&fitting))
    }

    /// There may be none, since `n` may be 0.
    fn index(&mut self, of: &'static str, size: usize) -> Option<String> {
        let own = self.variable(&Type::Fin(of)).filter(|_| (self.choose)(4) > 0);
        own.or_else(|| match of {
            "n" => self
                .variable(&Type::Fin("(n * 4)"))
                .map(|cell| format!("(row n 4 {cell})"))
                .or_else(|| self.variable(&Type::Fin(of))),
            "(n * 4)" => Some(format!(
                "(cell {{n}} {{4}} {} {})",
                self.index("n", 0)?,
                self.index("4", size)?
            )),
            "(n + 3)" if let Some(i) = self.variable(&Type::Fin("n")) => {
                Some(format!("(shift {{n}} {{3}} {i} {})", self.index("4", size)?))
            }
            "4" if let Some(cell) = self.variable(&Type::Fin("(n * 4)")) => {
                Some(format!("(column n 4 {cell})"))
            }
            "4" if (self.choose)(3) > 0 => Some(format!("({} : Fin 4)", (self.choose)(4))),
            _ => Some(format!("(wrap {} : Fin {of})", self.term(&Type::Nat, size / 2))),
        })
    }

    fn term(&mut self, ty: &Type, size: usize) -> String {
        let (half, third) = (size / 2, size / 3);
        let text = match if size == 0 { 0 } else { (self.choose)(40) } {
            0 | 1 => {
                return self
                    .variable(ty)
                    .filter(|_| (self.choose)(5) > 0)
                    .unwrap_or_else(|| self.introduction(ty, 0));
            }
            2 | 3 => format!(
                "if {} then {} else {}",
                self.term(&Type::Bool, third),
                self.term(ty, third),
                self.term(ty, third)
            ),
            4 | 5 => {
                let own = self.any_type(1);
                let (definition, ([v], body)) =
                    (self.term(&own, half), self.under([&own], ty, half));
                format!("let {v} = {definition} in {body}")
            }
            6 => {
                let (nat, zero, ([m], more)) = (
                    self.term(&Type::Nat, third),
                    self.term(ty, third),
                    self.under([&Type::Nat], ty, third),
                );
                format!("match {nat} as z return {ty} with 0 => {zero} | {m} + 1 => {more}")
            }
            7 | 8 => {
                let count = self.one_of(&SIZES);
                let (start, ([i, total], body)) =
                    (self.term(ty, third), self.under([&Type::Fin(count), ty], ty, half));
                format!("fold {{{ty}}} {count} {start} (\\{i} {total}. {body})")
            }
            9 => {
                let parts = [self.any_type(0), self.any_type(0)];
                let (pair, ([a, b], body)) = (
                    self.term(&Type::Pair(Box::new(parts.clone())), half),
                    self.under([&parts[0], &parts[1]], ty, half),
                );
                format!("let ({a}, {b}) = {pair} in {body}")
            }
            10 => {
                let (start, ([v], body)) = (self.term(ty, third), self.under([ty], ty, half));
                format!(
                    "{} (\\{v}. {body}) {start}",
                    self.one_of(&[format!("twice {{{ty}}}"), format!("iterate {{{ty}}} (n + 0)")])
                )
            }
            11 => {
                let (start, ([c, v], next)) =
                    (self.term(ty, third), self.under([&Type::Int, ty], ty, half));
                let step = self.one_of(&[
                    format!("go ({c} - 1) {next}"),
                    format!("let {v} = go ({c} - 1) {v} in {next}"),
                ]);
                format!(
                    "let rec go ({c} : Int) ({v} : {ty}) : {ty} = if {c} <= 0 then {v} else {step} in go ({} mod 5) {start}",
                    self.term(&Type::Int, 1)
                )
            }
            12 | 13 => {
                let own = self.any_type(0);
                let (test, part, k) = (
                    self.term(&Type::Bool, third),
                    self.term(&own, third),
                    self.term(&Type::Int, 1),
                );
                let other = self.one_of(&["Nothing".into(), format!("Both {part} {k}")]);
                let (none, ([v], some)) = (self.term(ty, third), self.under([&own], ty, third));
                format!(
                    "match (if {test} then Just {part} else {other} : Maybe {own}) with Just {v} => {some} | _ => {none}"
                )
            }
            14 | 15 if self.is_beyond_c => {
                let [f, g] = [(); 2]
                    .map(|()| self.under([ty], ty, third))
                    .map(|([v], body)| format!("(\\{v} : {ty}. {body})"));
                let (test, start) = (self.term(&Type::Bool, third), self.term(ty, third));
                self.one_of(&[
                    format!("(if {test} then {f} else twice {g}) {start}"),
                    format!("through {{{ty}}} (On {f} (On (iterate 2 {g}) Bottom)) {start}"),
                    format!(
                        "through (fold {{Stack ({ty} -> {ty})}} n Bottom (\\_. On {f})) {start}"
                    ),
                    format!("get ([{f}, {g}] : Array ({ty} -> {ty}) 2) (wrap n) {start}"),
                ])
            }
            16 if self.is_beyond_c => {
                let (start, ([v], body)) = (self.term(ty, third), self.under([ty], ty, half));
                format!("let {v} = {start} in let {v} = run (/\\a. quote a (%a {v})) in {body}")
            }
            17..20 if self.is_beyond_c => {
                let (tree, int) = (&Type::Tree, &Type::Int);
                let (own, ([a, i, b], deep), ([l, j, r], shallow), other) = (
                    self.term(tree, half),
                    self.under([tree, int, tree], ty, third),
                    self.under([tree, int, tree], ty, third),
                    self.under([tree], ty, third),
                );
                let pattern = self.one_of(&[
                    format!("Fork (Fork {a} _ {b}) {i} _"),
                    format!("Fork {a} {i} (Fork _ _ {b})"),
                    format!("Fork (Fork {a} {i} Tip) _ {b}"),
                ]);
                let ([t], other) = other;
                format!(
                    "match {own} with {pattern} => {deep} | Fork {l} {j} {r} => {shallow} | {t} => {other}"
                )
            }
            // A function that is not known, and does some work between its arguments.
            20 if self.is_beyond_c => {
                let (([v, w], body), first, second) =
                    (self.under([ty, ty], ty, third), self.term(ty, third), self.term(ty, third));
                let both = format!(
                    r"[\{v} {w}. {body}, \{v}. let {w} = {v} in \_. {w}, \{v}. twice (\_. {v})]"
                );
                format!("get ({both} : Array ({ty} -> {ty} -> {ty}) 3) (wrap n) {first} {second}")
            }
            21 => {
                let (start, ([c, v], next), ([d, w], after)) = (
                    self.term(ty, third),
                    self.under([&Type::Int, ty], ty, third),
                    self.under([&Type::Int, ty], ty, third),
                );
                let back = self.one_of(&[
                    format!("ping ({d} - 1) {after}"),
                    format!("pong false {after} ({d} - 1)"),
                    format!("let {w} = ping ({d} - 1) {w} in {after}"),
                ]);
                format!(
                    "let rec ping ({c} : Int) ({v} : {ty}) : {ty} = if {c} <= 0 then {v} else pong true {next} {c} \
                     with rec pong (odd : Bool) ({w} : {ty}) ({d} : Int) : {ty} = if odd then {back} else ping {d} {w} \
                     in ping ({} mod 5) {start}",
                    self.term(&Type::Int, 1)
                )
            }
            _ => return self.introduction(ty, size - 1),
        };
        format!("(({text}) : {ty})")
    }

    fn element(&mut self, ty: &Type, size: usize) -> Option<String> {
        let of = if *ty == Type::Float {
            self.one_of(&["(n + 3)", "(n + 3)", "n", "4"])
        } else {
            self.one_of(&SIZES)
        };
        let (index, array) = (self.index(of, size / 2)?, Type::Array(Box::new(ty.clone()), of));
        Some(format!(
            "(get {} {index})",
            self.variable(&array).unwrap_or_else(|| self.term(&array, size / 2))
        ))
    }

    /// Four floats that are computed from each other, and mostly alike in pairs, as generators write them.
    fn straight_line(&mut self) -> String {
        let mut values: Vec<_> =
            (0..3).map(|at| format!("(get xs (wrap {at}))")).chain(["x".into()]).collect();
        let (mut text, mut operator) = (String::new(), "+");
        for position in 0..2 * (self.choose)(8) {
            if position % 2 == 0 || (self.choose)(3) == 0 {
                operator = self.one_of(&["+", "-", "*", "/", "+ -", "- 0.3 *", "+ 0.0 *"]);
            }
            let [a, b] = [(); 2].map(|()| values[values.len() - 1 - (self.choose)(4)].clone());
            text += &format!("let s{position} = {a} {operator} {b} in ");
            values.push(format!("s{position}"));
        }
        let elements = [3, 2, 1, 0].map(|back| match (self.choose)(6) {
            0 => format!("-{}", self.one_of(&values)),
            1 => self.term(&Type::Float, 2),
            _ => values[values.len() - 1 - back].clone(),
        });
        format!("{text}([{}] : Array Float 4)", elements.join(", "))
    }

    fn introduction(&mut self, ty: &Type, size: usize) -> String {
        let half = size / 2;
        let text = match (ty, (self.choose)(12)) {
            (Type::Fin(of), _) => return self.index(of, size).unwrap_or_default(),
            (Type::Pair(parts), _) => {
                format!("{}, {}", self.term(&parts[0], half), self.term(&parts[1], half))
            }
            (Type::Tree, choice) if size == 0 => {
                ["Tip", "Twig", "Fork Tip k Twig"][choice % 3].into()
            }
            (Type::Tree, 0..4) => {
                format!("insert {} {}", self.term(&Type::Int, 1), self.term(ty, size))
            }
            (Type::Tree, _) => {
                format!(
                    "Fork {} {} {}",
                    self.term(ty, half),
                    self.term(&Type::Int, 1),
                    self.term(ty, half)
                )
            }
            (Type::Array(element, "4"), 0..2) if **element == Type::Float => "weights".into(),
            (Type::Array(element, "4"), 2..6) if **element == Type::Float => self.straight_line(),
            (Type::Array(element, count), 8..10)
                if size > 0
                    && let Some(i) = self.index(count, size / 4) =>
            {
                let (array, ([old], new)) =
                    (self.term(ty, half), self.under([element], element, half));
                let (j, own) =
                    (self.index(count, 0).unwrap_or(i.clone()), self.term(element, size / 4));
                self.one_of(&[
                    format!("set {array} {i} {own}"),
                    format!("update {array} {i} (\\{old}. {new})"),
                    format!("let a : {ty} = {array} in set (set a {i} (get a {j})) {j} (get a {i})"),
                    format!("fold {{{ty}}} {count} {array} (\\i a. update a i (\\{old}. {new}))"),
                    format!("let m = ([{array}] : Array {ty} 1) in get (update m 0 (\\a. set a {i} {own})) 0"),
                ])
            }
            (Type::Array(element, "4"), 0..8) => {
                format!("([{}] : {ty})", [(); 4].map(|()| self.term(element, size / 4)).join(", "))
            }
            (Type::Array(element, "(n + 3)"), 0..4) => {
                let shorter = self.term(&Type::Array(element.clone(), "n"), half);
                (0..3).fold(shorter, |rest, _| {
                    format!("push ({rest}) {}", self.term(element, size / 6))
                })
            }
            (Type::Array(element, "n"), 0..3) => {
                let ([m], next) = self.under([&Type::Nat], element, half);
                let grow = format!(
                    "match c as z return Array {element} z with 0 => [] | {m} + 1 => push (grow {m}) {next}"
                );
                format!("let rec grow (c : Nat) : Array {element} c = {grow} in grow n")
            }
            (Type::Array(element, count), _) => {
                let ([i], body) = self.under([&Type::Fin(count)], element, size);
                format!("build {{{element}}} {count} (\\{i}. {body})")
            }
            (_, 0..5)
                if (size > 0 || *ty == Type::Float)
                    && let Some(element) = self.element(ty, size) =>
            {
                return element;
            }
            (Type::Int, 0..4) if size == 0 => {
                self.one_of(&["9223372036854775807", "-9223372036854775808", "4294967296"]).into()
            }
            (Type::Int, _) if size == 0 => ((self.choose)(12) as i64 - 3).to_string(),
            (Type::Nat, _) if size == 0 => {
                format!("{} : Nat", self.one_of(&[0u64, 1, 2, 3, 7, 10, 1000, 1 << 62]))
            }
            (Type::Float, _) if size == 0 => self
                .one_of(&["0.0", "-0.0", "1.0", "0.1", "-2.5", "3.0", "1.0e300", "5.0e-324", "nan"])
                .into(),
            (Type::Bool, _) if size == 0 => self.one_of(&["true", "false"]).into(),
            (Type::Bool, 5) => format!("not {}", self.term(ty, size)),
            (Type::Bool, 6..9) => {
                format!(
                    "{} {} {}",
                    self.term(ty, half),
                    self.one_of(&["&&", "||"]),
                    self.term(ty, half)
                )
            }
            (Type::Bool, _) => {
                let (number, operator) = (
                    self.one_of(&[Type::Int, Type::Nat, Type::Float]),
                    self.one_of(&["==", "!=", "<", "<=", ">", ">="]),
                );
                format!("{} {operator} {}", self.term(&number, half), self.term(&number, half))
            }
            (Type::Int, 5 | 7) if self.is_beyond_c => format!("slow ks {}", self.term(ty, half)),
            (Type::Int, 8) => match self.one_of(&[
                "bitAnd",
                "bitOr",
                "bitXor",
                "wrappingAdd",
                "wrappingMul",
                "shiftLeft",
                "shiftRight",
            ]) {
                shift if shift.starts_with("shift") => {
                    format!("{shift} {} {}", self.term(ty, half), self.term(&Type::Nat, half))
                }
                binary => format!("{binary} {} {}", self.term(ty, half), self.term(ty, half)),
            },
            (Type::Nat, 7) => format!("natural {}", self.term(&Type::Int, size)),
            (Type::Int, 6) => match (self.choose)(3) {
                0 => format!("floor {}", self.term(&Type::Float, size)),
                1 => format!("toInt {}", self.term(&Type::Nat, size)),
                _ => format!("-{}", self.term(ty, size)),
            },
            (Type::Nat, 5 | 6)
                if let of = self.one_of(&SIZES)
                    && let Some(index) = self.index(of, half) =>
            {
                format!("toNat {index}")
            }
            (Type::Float, 5) => format!("toFloat {}", self.term(&Type::Int, half)),
            // The C library may round the others differently.
            (Type::Float, 6) => {
                let count = if self.is_beyond_c { 6 } else { 2 };
                format!(
                    "{} {}",
                    self.one_of(&["-", "sqrt", "sin", "cos", "exp", "log"][..count]),
                    self.term(ty, size)
                )
            }
            _ => {
                let operators = &["+", "+", "-", "-", "*", "*", "/", "mod"]
                    [..if *ty == Type::Float { 7 } else { 8 }];
                format!(
                    "{} {} {}",
                    self.term(ty, half),
                    self.one_of(operators),
                    self.term(ty, half)
                )
            }
        };
        format!("({text})")
    }
}

/// A definition `main` of the [`PARAMETERS`], and arguments for it.
pub struct Program {
    pub text: String,
    pub arguments: [Datum; 5],
}

/// What running a program in every way has shown.
#[derive(Default)]
pub struct Findings {
    pub is_native: bool,
    pub fails: bool,
    pub met_reference: bool,
}

impl Program {
    pub fn new(choose: &mut dyn FnMut(usize) -> usize, is_beyond_c: bool) -> Self {
        let array = |element, size| Type::Array(Box::new(element), size);
        let scope = [
            ("n", Type::Nat),
            ("k", Type::Int),
            ("x", Type::Float),
            ("xs", array(Type::Float, "(n + 3)")),
            ("ks", array(Type::Int, "n")),
        ];
        let mut writer =
            Writer { choose, scope: scope.map(|(name, ty)| (name.into(), ty)).into(), is_beyond_c };
        let ty = match (writer.choose)(10) {
            4..7 => Type::Int,
            0 | 1 => array(Type::Float, "n"),
            2 => array(Type::Float, "4"),
            3 if is_beyond_c => Type::Tree,
            _ => writer.any_type(2),
        };
        let size = writer.one_of(&[6, 12, 24, 48]);
        let text = format!("{LIBRARY}def main {PARAMETERS} : {ty} = {}\n", writer.term(&ty, size));
        let (n, k) = (
            writer.one_of(&[0, 1, 2, 3, 9, 19]),
            writer.one_of(&[0, 1, -1, 7, -20, 1000, i64::MIN, i64::MAX]),
        );
        let (xs, ks) =
            ((0..n + 3).map(|i| (i * i % 7) as f64 * 0.3 - 0.6), (0..n).map(|i| i * 5 % 11 - 3));
        let x = Datum::Float(writer.one_of(&[0.0, 1.5, -0.3, 1e19]));
        Program {
            text,
            arguments: [
                Datum::Nat(n as u64),
                Datum::Int(k),
                x,
                Datum::Floats(xs.collect()),
                Datum::Ints(ks.collect()),
            ],
        }
    }

    fn call(&self) -> String {
        let show = |datum: &Datum| match datum {
            Datum::Nat(nat) => nat.to_string(),
            Datum::Int(int) => format!("({int})"),
            Datum::Float(float) => format!("({float:.1})"),
            Datum::Floats(floats) => format!("{floats:?}"),
            other => format!("{:?}", other.ints().unwrap()),
        };
        format!("main {}", self.arguments.each_ref().map(show).join(" "))
    }

    /// Panics unless native code, the machine and the reference agree. `None` if it runs too long to tell.
    pub fn compare(&self) -> Option<Findings> {
        let (limits, call) = (Limits::default().steps(3_000_000), self.call());
        let mut loaded = Session::new();
        loaded
            .load(&*self.text, &limits)
            .unwrap_or_else(|errors| panic!("{errors}\n{}", self.text));
        let [machine, native] = [Compilation::Never, Compilation::AtOnce].map(|compilation| {
            let mut session = Session::from(loaded.snapshot());
            session.options().compilation = compilation;
            session.eval("weights", &limits).unwrap();
            let describe = |error: lambda_md::Diagnostic| {
                (error.code(), (error.full_message(), error.labels()))
            };
            let printed = session
                .eval(&call, &limits)
                .map(|result| result.text().to_string())
                .map_err(describe);
            let function = session.function("main", &limits).unwrap();
            // A tree that shares its parts may be far too large to write out.
            if printed.as_ref().is_err_and(|error| error.0 == Code::Limit) {
                return (printed, String::new(), false, Vec::new());
            }
            // The debugging text tells 0.0 from -0.0, and finds a NaN equal to itself.
            let called = format!(
                "{:?}",
                function.call(self.arguments.clone(), &limits).map_err(|error| error.to_string())
            );
            (printed, called, function.is_native(), session.take_native_notes())
        });
        if machine.0.as_ref().is_err_and(|error| error.0 == Code::Limit) {
            return None;
        }
        assert_eq!((&native.0, &native.1), (&machine.0, &machine.1), "{call}\n{}", self.text);
        assert!(native.3.iter().all(|note| note.is_compiled()), "{:?}\n{}", native.3, self.text);

        let arena = Arena::new();
        let term = loaded.elaborate(&arena, &call, &limits).unwrap();
        let last = Trace::new(&term, &Limits::default().steps(300_000)).unwrap().last().unwrap();
        let met_reference = match (last, &machine.0) {
            (Err(error), _) if error.is_interruption() => false,
            (Err(error), Err((Code::Runtime, _))) if error.kind() == ErrorKind::Runtime => true,
            (Ok((_, value)), Ok(_)) => {
                let found = lmd_runtime::Runtime::new().execute(&term, &limits).unwrap();
                assert!(
                    found.to_term(&arena, &limits).unwrap() == value,
                    "{value:?} by the reference: {call}\n{}",
                    self.text
                );
                true
            }
            (reference, machine) => {
                panic!("{reference:?} against {machine:?}: {call}\n{}", self.text)
            }
        };
        Some(Findings { is_native: native.2, fails: machine.0.is_err(), met_reference })
    }
}
