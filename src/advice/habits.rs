//! What OCaml, Haskell, Rust and Lean write, and what λMD writes for it.

use crate::Code;
use lmd_elab::Report;
use lmd_surface::Span;
use regex_lite::Regex;
use std::sync::OnceLock;

/// How many bytes on each side of an error a pattern sees.
const REACH: usize = 200;

/// The kind of error that a habit leads to, with a part of its message.
type Symptom = (Code, &'static str);

const SYNTAX: Symptom = (Code::Syntax, "");
const NO_ITEM: Symptom = (Code::Syntax, "or a `#` command");
const NO_END: Symptom = (Code::Syntax, "the end of the item");
const NO_EQUALS: Symptom = (Code::Syntax, "expected `=`");
const NO_ARROW: Symptom = (Code::Syntax, "expected `=>`");
const NO_EXPRESSION: Symptom = (Code::Syntax, "expected an expression");
const NO_FUNCTION: Symptom = (Code::Type, "expected a function");
const UNBOUND: Symptom = (Code::Scope, "");

const FUNCTION: &str = "a function is written `\\x. body`, or `\\x : T. body`";
const DEFINITION: &str = "a definition is written `def name (x : T) : U = body`";
const DATA: &str = "a data type is written `data Shape = Dot | Box Int Int`";
const ARMS: &str = "write `match x with | pattern => result | pattern => result`";
const LIST: &str = "λMD has no `::` for lists: after `import list`, write `Cons x rest`";
const LOOP: &str =
    "λMD has no loops: write `fold n start (\\i total. …)`, or a function with `rec`";
const COMMENT: &str = "a comment starts with `--`, or stands between `{-` and `-}`";
const JOIN: &str =
    "strings are joined by `concat` from `import string`, and lists by `append` from `import list`";
const DOTS: &str = "a float has digits on both sides of its dot, as in `1.0` and `0.5`";
const RECORD: &str = "λMD has no records: write `data Point = At (x : Int) (y : Int)`, and take it apart with `match`";

/// The first that fits is taken. In a pattern, `‸` is where the error starts, `⁁` where it ends, `§` is a name, and `¶` is any part of a
/// line. `${x}` in the help is what the group `x` has matched.
#[rustfmt::skip]
const HABITS: &[(Symptom, &str, &str)] = &[
    // Comments.
    (SYNTAX, r"‸(//|/\*|\(\*\s)", COMMENT),
    (SYNTAX, r#"(^|\s)(\(\*\s|//|/\*)[^\n"]*‸"#, COMMENT),
    (SYNTAX, r"/‸/", COMMENT),
    (SYNTAX, r"‸#\s", COMMENT),

    // Items.
    (NO_ITEM, r"‸let\b", "at the top level, write `def` for `let`. A `let` belongs inside a term, and ends in `in`"),
    (SYNTAX, r"^(pub )?(fn|fun|func|function|theorem|abbrev)\s§¶‸", DEFINITION),
    (NO_ITEM, r"‸(pub )?(fn|fun|func|function|theorem|abbrev)\s", DEFINITION),
    (SYNTAX, r"^(enum|inductive|newtype)\s¶(\n[ |]¶)*‸", DATA),
    (NO_ITEM, r"‸(enum|inductive|newtype)\s", DATA),
    (SYNTAX, r"^(struct|structure)\s¶(\n ¶)*‸", RECORD),
    (NO_ITEM, r"‸(struct|structure)\s", RECORD),
    (NO_ITEM, r"‸(open|use|module|include|require|namespace|mod)\s",
        "λMD has no modules: `import list` reads a file of the standard library, and `import \"a.lmd\"` one of yours"),
    (NO_END, r"^import\s¶‸", "an import takes all the names of a file: write `import list`, or `import \"a.lmd\"`"),
    (SYNTAX, r"^\s*and\s+(?<x>§)¶‸", "functions that call each other are joined by `with rec`: write `with rec ${x}`"),
    (SYNTAX, r"\swhere\s+[^=\s]¶‸", "λMD has no `where`: write `let y = … in` before the body, and `=` before constructors"),
    (NO_ITEM, r"‸§\s*::?\s", "a type has no line of its own. Write it in the definition: `def name (x : T) : U = body`"),
    (NO_END, r"^[a-z]\w*\s*‸::?\s", "a type has no line of its own. Write it in the definition: `def name (x : T) : U = body`"),
    (NO_ITEM, r"‸[a-z][^\n=]*=[^=]", "a definition starts with `def`: write `def name (x : T) : U = body`"),
    (NO_END, r"\n[a-z][^\n=]*‸=[^=]", "a definition starts with `def`, and has one `=`. To compare, write `==`"),
    (NO_END, r"\n[a-z][^\n=]*‸:[^\n=]*=[^=]", "a definition starts with `def`: write `def name (x : T) : U = body`"),
    ((Code::Import, "no such file"), r#"‸import\s+"(?<x>\w+)""#,
        "for the standard library, write `import ${x}` without quotes. A file of yours has its ending: `import \"${x}.lmd\"`"),
    (SYNTAX, r"‸#(reduce|norm|simp|whnf)\b", "`#normalize` prints a normal form"),
    (NO_ITEM, r#"‸[\w("\[-]"#, "to compute a term, write `#eval` before it"),

    // Data types.
    (NO_END, r"data\s+(?<x>§)\s+‸(?<y>§)", "a parameter is written with its kind: `data ${x} (${y} : *)`"),
    (NO_EQUALS, r"type\s+(?<x>§)\s+‸(?<y>§)", "a parameter is written with its kind: `type ${x} (${y} : *)`"),
    (NO_END, r"\btype\s[^#]*‸\|", "`type` only names a type. For one with constructors, write `data`"),
    (NO_EXPRESSION, r"\btype\s¶=\s*‸\|", "`type` only names a type. For one with constructors, write `data`"),
    (SYNTAX, r"^(data|type)\s¶=[^\n|]*\{[^}]*‸", RECORD),
    ((Code::Duplicate, ""), r"data\s[^\n|]*=\s*‸",
        "types and constructors share their names, so each needs its own, as in `data P = MakeP Int`"),
    (UNBOUND, r"‸of\b", "the fields follow a constructor without `of`: `Box Int Int`"),
    (UNBOUND, r"‸deriving\b", "remove it: any value can be printed, and `match` tells constructors apart"),
    (SYNTAX, r"[A-Z]\w*‸::(?<y>\w+)", "a name has no path before it: write `${y}`"),

    // Definitions and functions.
    (SYNTAX, r"‸:=", "write `=` for `:=`"),
    (NO_EXPRESSION, r":‸=", "write `=` for `:=`"),
    (NO_EQUALS, r"‸::", "write one colon before the type"),
    (NO_EQUALS, r"‸->", "the type of the result follows a colon: `def f (x : T) : U = body`"),
    ((Code::Syntax, "expected `:`"), r"\([^()]*‸(::|;)", "write one colon before the type"),
    (NO_EQUALS, r"‸\|¶\s=\s", "a definition has no guards: write `= if test then a else b`"),
    (NO_EQUALS, r"‸\|", "a definition has one body: name the parameter, and write `= match x with | … => …`"),
    (NO_EQUALS, r"\}‸", "the body follows `=`, and has no braces: `def f (x : T) : U = body`"),
    ((Code::Syntax, "breaks off: expected `=`"), r"‸", "an `=` is missing before the body: `def f (x : T) : U = body`"),
    ((Code::Syntax, "expected `}`"), r"^def\s[^=]*\{[^=]*‸", "the body follows `=`, and has no braces: `def f (x : T) : U = body`"),
    ((Code::Syntax, "expected `)`"), r":[^():]*‸,\s*§\s*:", "each parameter has parentheses of its own: `(x : T) (y : U)`"),
    ((Code::Syntax, "expected a name"), r"^def\s[^=]*\(‸[\d\[]", "a parameter is a name: test it in the body, with `match x with | 0 => … | _ => …`"),
    ((Code::Syntax, "expected a name"), r"^def\s[^=]*\(‸\)", "a definition needs no parameter: remove the `()`"),
    (SYNTAX, r"[=(]\s*function\s¶‸", "λMD has no `function`: write `\\x. match x with | pattern => result`"),
    (SYNTAX, r"\b(fun|fn|lambda) +[a-z_(][^\n=>]*‸(=>|->|:|↦|,)", FUNCTION),
    (NO_EXPRESSION, r"‸\|[^\n|]*\|", FUNCTION),
    (SYNTAX, r"‸'[a-z]\w*[\s)][^\n]", "a type variable is a parameter, and has no `'`: `def id {A : *} (x : A) : A = x`"),

    // `let`, `if` and `match`.
    (SYNTAX, r"\[[^\]]*‸;", "the elements are separated by commas: `[1, 2]`"),
    ((Code::Syntax, "no `;`"), r"\blet\s[^;]*‸;\n? +\S", "write `in` for the `;`: `let x = … in body`"),
    (SYNTAX, r"\blet\s+‸mut\b", "a variable never changes: remove `mut`, and bind the name again with another `let`"),
    ((Code::Syntax, "expected `in`"), r"‸=", "a `let` binds one name: end it with `in`, and start another `let`. To compare, write `==`"),
    ((Code::Syntax, "expected `in`"), r"‸", "each `let` ends in `in`: `let x = … in body`"),
    ((Code::Syntax, "expected `else`"), r"‸", "an `if` always has both results: add `else …`"),
    ((Code::Syntax, "expected `then`"), r"\}\s*‸", "an `if` has no braces: write `if test then a else b`"),
    ((Code::Syntax, "expected `then`"), r"‸=>", "for \"at least\", write `>=`"),
    ((Code::Syntax, "expected `then`"), r"‸else\b", "the `if` before this lacks its `then`: `if test then a else b`"),
    (SYNTAX, r"=>[^|]*\n +[^\n|=]+‸=>", "each arm after the first starts with `|`"),
    (SYNTAX, r"\bmatch\s[^\n{=]*\{[^}=]*‸=>", "the arms have no braces: write `match x with | pattern => result | pattern => result`"),
    ((Code::Syntax, "`with` or `as`"), r"‸,", "to match several values, make a tuple: `match (a, b) with | (0, _) => …`"),
    (NO_ARROW, r"‸->", "an arm is written `pattern => result`"),
    (NO_ARROW, r"\bwhen\s¶‸", "an arm has no guard: bind a name, and test it with `if` after the `=>`"),
    (NO_ARROW, r"‸if\b", "an arm has no guard: bind a name, and test it with `if` after the `=>`"),
    (NO_END, r"=>[^\n|]*‸,[^=]*=>", "arms are separated by `|`, and not by commas"),
    (SYNTAX, r"\bcase\s¶\sof\b[^#]*‸", ARMS),
    (UNBOUND, r"‸(case\s¶\sof\b|switch\s)", ARMS),
    (SYNTAX, r"\b(for|while)\s¶‸", LOOP),
    (UNBOUND, r"‸(for|while|loop)\s", LOOP),
    (SYNTAX, r"‸return\b", "remove `return`: the body of a function is its result"),

    // Operators.
    (SYNTAX, r"‸::", LIST),
    (NO_ARROW, r"‸:\s*§\s*\)?\s*(=>|->)", LIST),
    ((Code::Syntax, "expected `)`"), r"\(§\s*‸:\s*§\)\s*(=>|->)", LIST),
    ((Code::Kind, "found a term"), r"::\s*‸", LIST),
    (NO_EXPRESSION, r"/‸=", "for \"not equal\", write `!=`"),
    (NO_EXPRESSION, r"<‸>", "for \"not equal\", write `!=`"),
    (NO_EXPRESSION, r"[-+*/]‸\.\D", "floats take the same operators as integers: remove the dot"),
    (NO_EXPRESSION, r"[-+*]‸=", "a variable never changes: bind the name again, as in `let x = x + 1 in …`"),
    (NO_EXPRESSION, r"\+‸\+", JOIN),
    (SYNTAX, r#""\s*‸\^"#, JOIN),
    (SYNTAX, r"‸\^", "λMD has no `^`. Write `x * x` for a square, `bitXor` for bits, and `concat` from `import string` for strings"),
    (SYNTAX, r"‸(\$|\|>|@@|<\|)", "λMD has no operator for a call: write `f (g x)`"),
    (SYNTAX, r"‸`", "a function stands before its arguments, as in `f x y`, and `mod` needs no backticks"),
    ((Code::Syntax, "a stage variable"), r"([\w)]\s*% +|\w%)‸", "the remainder is written `x mod y`. A `%` takes a value to a later stage"),
    ((Code::Syntax, "a stage variable"), r"(quote|splice|Code)\s*‸", "each quote names its stage: write `/\\a. quote a (…)`, whose type is `forall a. Code a T`"),
    (SYNTAX, r"‸×", "the type of a tuple is written `Pair A B`, and a product of numbers `x * y`"),
    (NO_EXPRESSION, r"\(\s*‸(?<x>[+*/<>]|==)\s*\w*\)", "an operator is no function: write one, as in `\\x. x ${x} 1`"),
    (NO_EXPRESSION, r"\(\w+\s*(?<x>[-+*/<>]|==)\s*‸\)", "an operator is no function: write one, as in `\\x. 1 ${x} x`"),
    (NO_EXPRESSION, r"Code\s+(?<x>[A-Z]\w*)\s*‸", "`Code` takes a stage and then a type: `Code a ${x}`"),
    (NO_EXPRESSION, r"quote\s+(?<x>§)\s*‸", "`quote` takes a stage and then a term: `quote a ${x}`"),
    (SYNTAX, r"[\s(|]‸\.(?<x>[A-Za-z]\w*)", "a constructor has no dot before it: write `${x}`"),
    (SYNTAX, r"‸as\s+[A-Zifu]", "numbers are converted by functions: `toInt`, `natural`, `toFloat` and `floor`"),
    (NO_EXPRESSION, r"\(‸\)", "the value of `Unit` is written `unit`, and a call without arguments needs no `()`"),
    (SYNTAX, r"[A-Z]\w*<[\w, ]*>\s*‸", "the arguments of a type follow it with spaces, as in `Option Int`"),
    (NO_EXPRESSION, r"‸\s*#\[", "an array is written `[1, 2]`"),
    (SYNTAX, r"‸#\[", "an array is written `[1, 2]`"),
    (NO_END, r"‸(?<x>[)\]}])", "nothing is open that this closes: remove the `${x}`, or add its partner"),
    ((Code::Syntax, "breaks off: expected `)`"), r"‸", "a `(` is still open: add its `)`"),

    // Dots.
    (SYNTAX, r"‸\.\.", "λMD has no ranges: write `build n (\\i. …)` for an array, or `range n` from `import list`"),
    (SYNTAX, r"\b\d+‸\.(\s|$)", DOTS),
    (NO_EXPRESSION, r"‸\.\d", DOTS),
    (SYNTAX, r"(?<x>§)‸\.[(\[]", "an element is read by `get ${x} i`"),
    (SYNTAX, r"[a-z)]‸\.\d", "a tuple is taken apart by `let (x, y) = p in …`, or by `fst` and `snd` from `import pair`"),
    (SYNTAX, r"\b[A-Z]\w*‸\.(?<y>\w+)", "a name has no module before it: write `${y}`"),
    (NO_END, r"[\w)]‸\.[a-z]", "λMD has no methods or fields: write `f x` for `x.f()`, and take data apart with `match`. A list has `length xs`, and that of an `Array T n` is `n`"),
    (NO_END, r"\w\s‸\.\s", "λMD has no operator that composes: write `\\x. f (g x)`"),

    // Literals, and what only looks like a call.
    (NO_FUNCTION, r"‸(?<x>\d+)(?<y>[eE][-+]?\d+)", "a float has a dot before its exponent: write `${x}.0${y}`"),
    (NO_FUNCTION, r"‸0[xob]\w", "a number is written in decimal digits"),
    (NO_FUNCTION, r"‸\d+_\d", "a number is written without `_`"),
    (NO_FUNCTION, r"‸[\d.]+[a-z]", "a number has no suffix. A product is written `2 * x`, and a type `(2 : Nat)`"),
    (NO_FUNCTION, r"‸[\d.]+\s+\d", "a comma or an operator is missing after this number"),
    ((Code::Kind, ""), r"‸¶\n+(pub )?fn\s", "an item goes on until the next keyword, and `fn` is none: write `def name (x : T) : U = body`"),
    (NO_FUNCTION, r"⁁[ \t]*\n+\S", "an item goes on until the next keyword, so the next line is read as arguments. Start it with `def` or `#eval`"),
    ((Code::Kind, "found a type"), r"Vector\s+‸", "a `Vector` holds `Int`s, and takes only a size: write `Vector 3`, or `Array Int 3`"),
    ((Code::Type, "found `Code"), r"‸quote\s+(?<x>§)\s+[~%]?§\s*[-+*/<>=]", "a quote takes one operand: write `quote ${x} (… + …)`, with parentheses"),
    ((Code::Type, "expected `Vector (?n + 1)`, found `Vector"), r"‸[a-z]",
        "this may be empty: let it have the type `Vector (n + 1)`, or test `n == 0` first"),
    ((Code::Kind, "too many arguments"), r"‸§ (List|Option|Array|list|option|array)\b", "a type stands before its argument, as in `List Int`"),

    // Names.
    (UNBOUND, r"‸(Maybe|Just|Nothing|option)\b", "after `import option`, write `Option`, `Some` and `None`"),
    (UNBOUND, r"‸(Either|Result|Ok|Err|Left|Right)\b", "declare it: `data Either (A B : *) = Left A | Right B`"),
    (UNBOUND, r"‸(Double|Real|f32|f64)\b", "the type of floats is `Float`"),
    (UNBOUND, r"‸(Integer|i\d+|isize|u16|u32|u64|usize|ℕ|ℤ)", "the integers are `Int`, and `Nat` for those that are not negative"),
    (UNBOUND, r"‸(Char|char|u8)\b", "a character is a `Byte`"),
    (UNBOUND, r"‸(str|Text)\b", "the type of text is `String`"),
    (UNBOUND, r"‸(succ|Succ|S)\s", "the successor of `n` is written `n + 1`, in a pattern too"),
    (UNBOUND, r"‸(print\w*|putStr\w*)\b", "a program prints nothing itself: `#eval x` shows a value"),
    (UNBOUND, r"‸(show|toString|to_string|string_of_\w+)\b", "`import string` has `showInt`, `showNat` and `showBool`"),
    (UNBOUND, r"‸(fromIntegral|float_of_int|int_of_float|truncate|round)\b", "numbers are converted by `toInt`, `natural`, `toFloat` and `floor`"),
    (UNBOUND, r"‸(sum|foldl|foldr|fold_left|fold_right)\b", "`import list` has `fold` and `foldRight`, as in `fold (\\sum x. sum + x) 0 xs`. `import array` has `total` for floats"),
    (UNBOUND, r"‸(len|size)\b", "`import list` has `length`. The length of an `Array T n` is `n`, and that of a string `byteCount s`"),
    (UNBOUND, r"‸(div|rem)\b", "write `x / y` and `x mod y`"),
    (UNBOUND, r"‸(and|or)\s", "write `&&` and `||`"),
    (UNBOUND, r"‸(error|failwith|panic|undefined|sorry|raise)\b", "λMD has no exceptions: return an `Option`, from `import option`"),
    (UNBOUND, r"‸do\s", "λMD has no statements: name each result, with `let x = … in`"),
    (UNBOUND, r"^def\s[^=]*(Array \S+|Vector|Fin|Vec \S+)\s+\(?‸(?<x>[a-z])\b", "a size has to be bound before its use: add the parameter `{${x} : Nat}`"),
    (UNBOUND, r"^def\s[^=]*:[^=]*‸(?<x>[A-Za-z])\b", "a type variable has to be bound before its use: add the parameter `{${x} : *}`"),
];

/// The two halves of each pattern, once they have been needed.
static COMPILED: [[OnceLock<Option<Regex>>; 2]; HABITS.len()] =
    [const { [const { OnceLock::new() }; 2] }; HABITS.len()];

fn half(habit: usize, side: usize) -> Option<&'static Regex> {
    let compile = || {
        let (before, after) = HABITS[habit].1.split_once(['‸', '⁁'])?;
        let pattern = [format!(r"(?m)(?:{before})\z"), format!(r"(?m)\A(?:{after})")];
        Regex::new(&pattern[side].replace('§', r"[\w'\x{80}-\x{10FFFF}]+").replace('¶', r"[^\n]*"))
            .ok()
    };
    COMPILED[habit][side].get_or_init(compile).as_ref()
}

/// For an error at `span` of `text`.
pub(super) fn help(report: &Report, text: &str, span: Span) -> Option<String> {
    // Further notes say what a test has taught, and then the cause is no mere habit.
    if report.notes.len() > 1 {
        return None;
    }
    let surroundings = |at: u32| {
        let (before, after) = text.split_at_checked(at as usize)?;
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(REACH))..];
        let code: Vec<_> = before.split('\n').map(super::without_comment).collect();
        Some((code.join("\n"), &after[..after.floor_char_boundary(REACH)]))
    };
    let (start, end) = (surroundings(span.start)?, surroundings(span.end)?);
    HABITS.iter().enumerate().find_map(|(habit, &((code, message), pattern, help))| {
        if report.code != code || !report.message.contains(message) {
            return None;
        }
        let (before, after) = if pattern.contains('⁁') { &end } else { &start };
        let found = [half(habit, 1)?.captures(after)?, half(habit, 0)?.captures(before)?];
        Some(["x", "y"].iter().fold(help.to_string(), |help, name| {
            let text = found.iter().find_map(|it| it.name(name)).map_or("", |it| it.as_str());
            help.replace(&format!("${{{name}}}"), text)
        }))
    })
}

#[test]
fn every_pattern_compiles() {
    for (habit, (_, pattern, _)) in HABITS.iter().enumerate() {
        assert!(half(habit, 0).is_some() && half(habit, 1).is_some(), "{pattern}");
    }
}
