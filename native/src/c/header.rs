//! What a caller sees of the parameters and the results: their types in C, and what those leave unsaid.

use super::Writer;
use super::types::CType;
use lmd_ir::Type;
use lmd_kernel::Global;
use lmd_kernel::internal::{Layout, Variant};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// A sum of products, each of a coefficient and the parameters at some positions.
pub(super) type Polynomial = Vec<(u64, Vec<usize>)>;

/// The types of the header.
#[derive(Default)]
pub(super) struct Header<'p> {
    pub(super) definitions: String,
    declared: FxHashMap<&'p Layout, Declared>,
    /// The name in C of each parameter of the source. No size names a tuple, which is several.
    pub(super) sizes: Vec<String>,
}

struct Declared {
    name: String,
    cases: Vec<Case>,
}

/// How a constructor is spelled.
#[derive(Clone)]
pub(super) struct Case {
    /// What leads from a value to its tag, and the constant for this one. A mere struct has none.
    pub(super) tag: Option<(&'static str, String)>,
    /// What leads to each field.
    pub(super) fields: Vec<String>,
}

impl Case {
    /// What goes before a block that is run if `value` has this constructor.
    pub(super) fn test(&self, value: &str) -> String {
        self.tag
            .iter()
            .map(|(path, constant)| format!("if ({value}{path} == {constant}) "))
            .collect()
    }
}

/// The parts of a tuple, which are passed one by one.
pub(super) fn spread<'l>(layout: &'l Layout, all: &mut Vec<&'l Layout>) {
    match layout {
        Layout::Data(Global::PAIR, pair) => pair[0].fields.iter().for_each(|it| spread(&it.1, all)),
        _ => all.push(layout),
    }
}

/// Arrays of arrays lie row by row in one. This gives what is in the innermost, and the length of each.
pub(super) fn flat(mut layout: &Layout) -> (&Layout, Vec<&Polynomial>) {
    let mut lengths = Vec::new();
    while let Layout::Array(element, length) = layout {
        layout = element;
        lengths.push(length);
    }
    (layout, lengths)
}

impl Header<'_> {
    /// The type of `layout`, or for an array that of what is in the innermost.
    pub(super) fn name(&self, layout: &Layout) -> &str {
        match flat(layout).0 {
            &Layout::Number(family) => match CType::number(Type::of_family(family)) {
                Some(CType::Float) => "double",
                Some(CType::Bool) => "bool",
                _ => "int64_t",
            },
            data @ Layout::Data(..) => &self.declared[data].name,
            _ => "int64_t",
        }
    }

    pub(super) fn cases(&self, data: &Layout) -> Vec<Case> {
        self.declared[data].cases.clone()
    }

    /// With `cast` on each parameter, so that it is computed without a sign.
    pub(super) fn polynomial(&self, sum: &Polynomial, cast: &str) -> String {
        let product = |(coefficient, factors): &(u64, Vec<usize>)| {
            let suffix = if i64::try_from(*coefficient).is_ok() { "" } else { "u" };
            let coefficient =
                (*coefficient != 1 || factors.is_empty()).then(|| format!("{coefficient}{suffix}"));
            let factors = factors.iter().map(|&at| format!("{cast}{}", self.sizes[at]));
            coefficient.into_iter().chain(factors).collect::<Vec<_>>().join(" * ")
        };
        let products: Vec<_> = sum.iter().rev().map(product).collect();
        if products.is_empty() { "0".into() } else { products.join(" + ") }
    }

    /// How many elements an array has in all its rows.
    pub(super) fn elements(&self, array: &Layout, cast: &str) -> String {
        let lengths = flat(array).1;
        let factor = |length: &&Polynomial| match self.polynomial(length, cast) {
            sum if lengths.len() > 1 && length.len() > 1 => format!("({sum})"),
            product => product,
        };
        let first = if lengths.len() > 1 { cast } else { "" };
        let product = lengths.iter().map(factor).collect::<Vec<_>>().join(" * ");
        format!("{}{product}", if product.starts_with(first) { "" } else { first })
    }

    /// Adds a line to `comment` for each part of `name` that its type in C does not say all about.
    pub(super) fn describe(&self, name: &str, layout: &Layout, comment: &mut String) {
        let ((inner, lengths), mut facts) = (flat(layout), Vec::new());
        facts.extend((!lengths.is_empty()).then(|| self.elements(layout, "") + " elements"));
        facts.extend((lengths.len() > 1).then(|| "row by row".into()));
        if let Layout::Number(Global::NAT) | Layout::Index(_) = inner {
            facts.push("at least 0".into());
        }
        if let Layout::Index(bound) = inner {
            facts.push(format!("below {}", self.polynomial(bound, "")));
        }
        comment.extend((!facts.is_empty()).then(|| format!("\n *   {name}: {}", facts.join(", "))));
        let Layout::Data(_, variants) = inner else { return };
        let each = if lengths.is_empty() { "" } else { "[]" };
        for (variant, case) in variants.iter().zip(self.cases(inner)) {
            for ((_, field), path) in variant.fields.iter().zip(case.fields) {
                self.describe(&format!("{name}{each}{path}"), field, comment);
            }
        }
    }
}

impl<'p> Writer<'p> {
    /// Defines the data types in `layout`. Their names start with that of the function, so that headers do not clash.
    pub(super) fn define(&mut self, layout: &'p Layout) {
        let layout = flat(layout).0;
        let Layout::Data(family, variants) = layout else { return };
        if self.header.declared.contains_key(layout) {
            return;
        }
        variants.iter().flat_map(|it| &it.fields).for_each(|field| self.define(&field.1));
        let written = |global| self.signature.name(global).unwrap_or_default();
        let name = self.names.global(&format!("{}_{}", self.names.function(0), written(*family)));
        let is_enum = variants.iter().all(|it| it.fields.is_empty());
        let (mut cases, mut text) = (Vec::new(), String::new());
        if let ([only], false) = (&variants[..], is_enum) {
            cases.push(Case { tag: None, fields: self.members(only, "", "    ", &mut text) });
        } else {
            let constant =
                |it: &Variant| self.names.global(&format!("{name}_{}", written(it.constructor)));
            let constants: Vec<_> = variants.iter().map(constant).collect();
            let tag =
                if is_enum { name.clone() } else { self.names.global(&format!("{name}_tag")) };
            let list = constants.join(",\n    ");
            let _ = write!(self.header.definitions, "typedef enum {{\n    {list}\n}} {tag};\n\n");
            text = format!("    {tag} tag;\n");
            let all = variants.iter().map(|it| written(it.constructor));
            let members = self.names.members(["tag"].into_iter().chain(all));
            for ((variant, constant), member) in variants.iter().zip(constants).zip(&members[1..]) {
                let mut inner = String::new();
                let fields = self.members(variant, &format!(".{member}"), "        ", &mut inner);
                if !fields.is_empty() {
                    let _ = write!(text, "    struct {{\n{inner}    }} {member};\n");
                }
                cases.push(Case {
                    tag: Some((if is_enum { "" } else { ".tag" }, constant)),
                    fields,
                });
            }
        }
        if !is_enum {
            let _ = write!(self.header.definitions, "typedef struct {{\n{text}}} {name};\n\n");
        }
        self.header.declared.insert(layout, Declared { name, cases });
    }

    /// Declares the fields of `variant` in `text`, and gives what leads to each.
    fn members(
        &mut self,
        variant: &Variant,
        path: &str,
        indent: &str,
        text: &mut String,
    ) -> Vec<String> {
        let name = |(at, (name, _)): (usize, &(String, _))| match &**name {
            _ if variant.constructor == Global::MAKE_PAIR => ["first", "second"][at].into(),
            "" | "_" if variant.fields.len() == 1 => "value".into(),
            "" | "_" => format!("field{at}"),
            _ => name.clone(),
        };
        let names: Vec<String> = variant.fields.iter().enumerate().map(name).collect();
        let names = self.names.members(names.iter().map(String::as_str));
        for (name, (_, field)) in names.iter().zip(&variant.fields) {
            let star = if let Layout::Array(..) = field { "*" } else { "" };
            let _ = writeln!(text, "{indent}{} {star}{name};", self.header.name(field));
        }
        names.iter().map(|name| format!("{path}.{name}")).collect()
    }
}
