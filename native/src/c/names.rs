//! C names for the user's. They are valid, distinct, and clear of the language and the headers.

use lmd_ir::{Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::LazyLock;

/// Keywords of C and C++, and what an ISO header up to C23 declares or a compiler has built in.
static RESERVED: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| include_str!("reserved.txt").split_whitespace().collect());

/// How the families of names in the ISO headers start.
const PREFIXES: [&str; 11] = [
    "M_",
    "PRI",
    "SCN",
    "atomic_",
    "ckd_",
    "cnd_",
    "memory_order",
    "mtx_",
    "stdc_",
    "thrd_",
    "tss_",
];

pub(super) struct Names {
    written: Vec<Option<std::rc::Rc<str>>>,
    variables: FxHashMap<Var, String>,
    functions: Vec<String>,
    /// The names that are taken, each with the last number that was added to it.
    taken: FxHashMap<String, u32>,
    taken_by_functions: FxHashMap<String, u32>,
}

pub(super) fn table(position: usize) -> String {
    format!("lmd_table{position}")
}

/// `name` in the letters of C.
fn spelled(name: &str) -> String {
    let letter = |letter: char| match letter {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => letter.to_string(),
        '₀'..='₉' => (letter as u32 - '₀' as u32).to_string(),
        '\'' => "_prime".into(),
        _ => format!("u{:04x}", letter as u32),
    };
    let text: String = name.chars().map(letter).collect();
    let parts: Vec<_> = text.split('_').filter(|part| !part.is_empty()).collect();
    match parts.join("_") {
        text if text.starts_with(|first: char| first.is_ascii_alphabetic()) => text,
        text => format!("v{text}"),
    }
}

fn is_reserved(name: &str) -> bool {
    // Headers may define any name in capitals as a macro, any that ends in `_t` as a type, and each function
    // of `math.h` for other widths.
    let is_macro = name.len() > 1 && !name.contains(|letter: char| letter.is_ascii_lowercase());
    let is_ours = name.starts_with("lmd_") || name.starts_with("LMD_");
    let stems = [
        "", "f", "l", "_r", "f_r", "l_r", "f16", "f32", "f64", "f128", "f32x", "f64x", "d32",
        "d64", "d128",
    ]
    .into_iter()
    .filter_map(|width| name.strip_suffix(width));
    is_macro
        || is_ours
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || name.ends_with("_t")
        || stems.into_iter().any(|stem| RESERVED.contains(stem))
}

impl Names {
    pub(super) fn new(program: &Program) -> Self {
        let mut names = Names {
            written: program.variables.iter().map(|variable| variable.name.clone()).collect(),
            variables: FxHashMap::default(),
            functions: Vec::new(),
            taken: FxHashMap::default(),
            taken_by_functions: FxHashMap::default(),
        };
        names.functions =
            program.functions.iter().map(|function| names.fresh(&function.name)).collect();
        names.taken_by_functions = names.taken.clone();
        names
    }

    /// The variables of the last function are forgotten.
    pub(super) fn start_function(&mut self) {
        self.taken = self.taken_by_functions.clone();
    }

    pub(super) fn fresh(&mut self, name: &str) -> String {
        let stem = spelled(name);
        let mut name = if is_reserved(&stem) { format!("my_{stem}_") } else { stem };
        let stem = name.trim_end_matches('_').to_string();
        while self.taken.contains_key(&name) || RESERVED.contains(&*name) {
            let count = self.taken.entry(stem.clone()).or_insert(1);
            *count += 1;
            name = format!("{stem}_{count}");
            name = if is_reserved(&name) { format!("my_{name}") } else { name };
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    /// A name for the whole file.
    pub(super) fn global(&mut self, name: &str) -> String {
        let name = self.fresh(name);
        self.taken_by_functions.insert(name.clone(), 1);
        name
    }

    /// The names of the members of one struct.
    pub(super) fn members<'n>(&mut self, names: impl Iterator<Item = &'n str>) -> Vec<String> {
        let outer = std::mem::take(&mut self.taken);
        let members = names.map(|name| self.fresh(name)).collect();
        self.taken = outer;
        members
    }

    pub(super) fn is_written(&self, var: Var) -> bool {
        self.written[var.index()].is_some()
    }

    /// Gives `var` a name, after `otherwise` if it has none in the source.
    pub(super) fn introduce(&mut self, var: Var, otherwise: &str) -> String {
        let written = self.written[var.index()].clone();
        let name = self.fresh(written.as_deref().unwrap_or(otherwise));
        self.alias(var, name.clone());
        name
    }

    pub(super) fn alias(&mut self, var: Var, name: String) {
        self.variables.insert(var, name);
    }

    pub(super) fn of(&self, var: Var) -> &str {
        &self.variables[&var]
    }

    pub(super) fn function(&self, id: usize) -> &str {
        &self.functions[id]
    }
}
