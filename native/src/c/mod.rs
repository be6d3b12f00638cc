//! A [`Program`] as one C function, with a header.
//!
//! It needs C99 and the overflow builtins of GCC or Clang. An array is a pointer, since its type gives its length.

mod array;
mod body;
mod closures;
mod copy;
mod data;
mod expression;
mod infer;
mod names;
mod prepare;
mod refusal;
mod survey;
mod types;
mod unify;

use lmd_ir::passes::specialize::World;
use lmd_ir::{Program, Type, Var};
use lmd_kernel::{Error, Signature};
use names::Names;
use rustc_hash::FxHashMap;
use types::{CType, Types};

/// Past so much work, the specializer leaves calls as they are.
pub const MOST_WORK: usize = 1 << 22;

/// A sum of products, each of a coefficient and the parameters at some positions.
pub type Polynomial = Vec<(u64, Vec<usize>)>;

/// What the type of a parameter or result says.
pub struct Port {
    /// What it, or each of its elements, is. An index is a `Nat` with a bound.
    pub number: Type,
    /// For an array.
    pub length: Option<Polynomial>,
    /// What it, or each of its elements, is below.
    pub bound: Option<Polynomial>,
}

/// The two files.
pub struct Files {
    /// The name of the function in C.
    pub function: String,
    /// It declares the function.
    pub header: String,
    /// It defines it, and needs no other file.
    pub source: String,
}

const STATUS: &str = "\
#ifndef LMD_STATUS
#define LMD_STATUS
/* What a function that was generated from lambda-md returns. */
enum lmd_status {
    LMD_OK,
    LMD_INVALID_ARGUMENT, /* a size is negative, or an index is out of range */
    LMD_OVERFLOW,
    LMD_DIVISION_BY_ZERO,
    LMD_OUT_OF_MEMORY,
    LMD_TOO_DEEP /* calls nest deeper than LMD_MAX_DEPTH, or take more than LMD_MAX_STACK bytes */
};
#endif
";

const INCLUDES: &str = "#include <stdbool.h>\n#include <stdint.h>\n";

const NO_FUSING: &str = "\
/* Each operation is rounded by itself, as in the source. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize(\"fp-contract=off\")
#if defined(__FP_FAST_FMA) /* GCC's vectorizer fuses in spite of that. */
#pragma GCC optimize(\"no-tree-loop-vectorize\", \"no-tree-slp-vectorize\")
#endif
#endif
";

const MAX_DEPTH: &str = "\
#ifndef LMD_MAX_DEPTH
#define LMD_MAX_DEPTH 10000
#endif
#ifndef LMD_MAX_STACK
#define LMD_MAX_STACK (7 << 20)
#endif
#define LMD_FRAME ((uintptr_t)__builtin_frame_address(0))
";

/// The first lines of a function that is not the entry.
const DEPTH_CHECK: &str = "    if (lmd_depth > LMD_MAX_DEPTH) return LMD_TOO_DEEP;
    if ((intptr_t)(lmd_base - LMD_FRAME) > LMD_MAX_STACK) return LMD_TOO_DEEP;
";

struct Writer<'p> {
    program: &'p Program,
    names: Names,
    types: Types,
    /// The definitions of the constant arrays so far.
    tables: String,
    allocating: Vec<bool>,
    /// How often each variable is read.
    uses: Vec<u32>,
    /// The text of what is read once, and has not been yet.
    deferred: FxHashMap<Var, expression::Text>,
    /// The function that is being written, and its result pointers.
    function: usize,
    results: Vec<String>,
    /// The arrays that are made where the caller wants them, each with the position of that result.
    in_place: Vec<(Var, usize)>,
    lengths: Vec<Option<String>>,
    needs: Needs,
    text: String,
    indent: usize,
}

/// What the text so far uses.
#[derive(Default)]
struct Needs {
    pool: bool,
    push: bool,
    sweep: bool,
    /// The position of each table, by the identity of its value and by its type.
    tables: FxHashMap<(u64, CType), usize>,
    /// Of the function that is being written.
    status: bool,
    exit: bool,
    again: bool,
}

/// The entry of `source`, which has been specialized but not optimized, as a function with these ports; or else
/// what it uses that C cannot do.
pub fn write(
    world: &mut dyn World,
    source: &Program,
    signature: &Signature,
    parameters: &[Port],
    results: &[Port],
) -> Result<Result<Files, String>, Error> {
    let mut why = String::new();
    for is_sharing in [true, false] {
        let mut target = copy::Target::new(is_sharing);
        if target.add(source).is_none() {
            break;
        }
        let (unresolved, mut program) = (closures::resolve(world, &mut target)?, target.program);
        prepare::prepare(&mut program);
        // A stage or a primitive brings closures along, and is the better thing to name.
        let checked = refusal::check(&program).and(unresolved.map_or(Ok(()), Err));
        match checked.and_then(|()| infer::infer(&program, parameters, results)) {
            Ok(types) => return Ok(Ok(files(&program, types, parameters, results))),
            Err(refusal) => why = refusal.describe(&program, signature),
        }
    }
    Ok(Err(why))
}

fn files(program: &Program, types: Types, parameters: &[Port], results: &[Port]) -> Files {
    let mut writer = Writer {
        program,
        names: Names::new(program),
        allocating: survey::allocating(program),
        uses: survey::uses(program),
        types,
        tables: String::new(),
        deferred: Default::default(),
        function: 0,
        results: Vec::new(),
        in_place: Vec::new(),
        lengths: Vec::new(),
        needs: Needs::default(),
        text: String::new(),
        indent: 0,
    };
    let inner: Vec<_> = (1..program.functions.len()).map(|id| writer.inner_function(id)).collect();
    let (comment, heading, body) = writer.entry(parameters, results);
    let (function, guard) =
        (writer.names.function(0).to_string(), format!("LMD_{}_H", writer.names.function(0)));

    let origin = "/* Generated by `lmd compile`. */";
    let header = format!(
        "{origin}\n#ifndef {guard}\n#define {guard}\n\n{INCLUDES}\n{STATUS}\n#ifdef __cplusplus\nextern \"C\"\n#endif\n\
         {comment}{heading};\n\n#endif\n"
    );
    let includes = "#include <math.h>\n#include <stdlib.h>\n#include <string.h>\n";
    let mut source = format!("{origin}\n{INCLUDES}{includes}\n{STATUS}\n{NO_FUSING}\n");
    let Needs { pool, push, sweep, .. } = writer.needs;
    let support = [
        (!inner.is_empty(), MAX_DEPTH),
        (pool, include_str!("pool.c")),
        (push, include_str!("push.c")),
        (sweep, include_str!("sweep.c")),
    ];
    support.iter().filter(|part| part.0).for_each(|part| source.extend([part.1, "\n"]));
    source.extend([writer.types.definitions(), writer.tables]);
    inner.iter().for_each(|(heading, _)| source.extend([heading, ";\n\n"]));
    inner.iter().for_each(|(heading, body)| source.extend([heading, " {\n", body, "}\n\n"]));
    source.extend([&comment, &heading, " {\n", &body, "}\n"]);
    Files { function, header, source }
}

impl Writer<'_> {
    fn start(&mut self, id: usize) -> Vec<String> {
        let function = &self.program.functions[id];
        (self.function, self.indent) = (id, 1);
        (self.needs.status, self.needs.exit, self.needs.again) = (false, false, false);
        self.names.start_function();
        let parameters = function.parameters.iter().map(|&var| self.declare(var)).collect();
        self.results = function.results.iter().map(|_| self.names.fresh("result")).collect();
        parameters
    }

    /// Its heading and its body.
    fn inner_function(&mut self, id: usize) -> (String, String) {
        let (function, mut parameters) = (&self.program.functions[id], self.start(id));
        let result = |(&var, name): (&Var, &String)| {
            self.types.declaration(self.types.of(var), &format!("*{name}"))
        };
        parameters.extend(function.results.iter().zip(&self.results).map(result));
        parameters.insert(0, "int lmd_depth, uintptr_t lmd_base".into());
        let mut first = String::from(DEPTH_CHECK);
        if self.allocating[id] {
            parameters.insert(0, "lmd_block **lmd_pool".into());
            first += "    lmd_block *lmd_mark = *lmd_pool;\n    (void)lmd_mark;\n";
        }
        self.unused(&function.parameters);
        self.block(&function.body, &body::Goal::Return);
        first += if self.needs.status { "    int lmd_status;\n" } else { "" };
        first += if self.needs.again { "again:;\n" } else { "" };
        let heading = format!("static int {}({})", self.names.function(id), parameters.join(", "));
        (heading, first + &std::mem::take(&mut self.text))
    }

    /// Its comment, its heading and its body.
    fn entry(&mut self, ports: &[Port], result_ports: &[Port]) -> (String, String, String) {
        let function = &self.program.functions[0];
        self.start(0);
        let names: Vec<_> =
            function.parameters.iter().map(|&var| self.names.of(var).to_string()).collect();
        let number = |port: &Port| CType::number(port.number).unwrap_or(CType::Int);
        let parameter = |(name, port): (&String, &Port)| match port.length {
            Some(_) => self.types.constant(number(port), &format!("*{name}")),
            None => self.types.declaration(number(port), name),
        };
        let result = |(name, port)| self.types.declaration(number(port), &format!("*{name}"));
        let results = self.results.iter().zip(result_ports).map(result);
        let parameters: Vec<_> = names.iter().zip(ports).map(parameter).chain(results).collect();
        self.lengths = result_ports
            .iter()
            .map(|port| Some(polynomial(port.length.as_ref()?, &names, "(size_t)")))
            .collect();

        let mut comment =
            String::from("/* Returns LMD_OK, or another lmd_status if there is no result.");
        for (name, port) in names.iter().zip(ports).chain(self.results.iter().zip(result_ports)) {
            let length =
                port.length.iter().map(|it| format!("{} elements", polynomial(it, &names, "")));
            let bound = port.bound.iter().map(|it| format!("below {}", polynomial(it, &names, "")));
            let facts: Vec<_> = length
                .chain((port.number == Type::Nat).then(|| "at least 0".into()))
                .chain(bound)
                .collect();
            comment.extend(
                (!facts.is_empty()).then(|| format!("\n *   {name}: {}", facts.join(", "))),
            );
        }
        comment += if self.lengths.iter().any(Option::is_some) {
            "\n * The caller provides the arrays of the result, which overlap no other.\n */\n"
        } else {
            "\n */\n"
        };

        let checks: String =
            names.iter().zip(ports).map(|(name, port)| check(name, port, &names)).collect();
        self.find_arrays_in_place();
        for ((&var, name), port) in function.parameters.iter().zip(&names).zip(ports) {
            if let (Some(_), Some(bound)) = (&port.length, &port.bound) {
                let last = format!("(int64_t)({} - 1)", polynomial(bound, &names, "(uint64_t)"));
                self.indices(var, name, &last);
            }
        }
        self.unused(&function.parameters);
        self.block(&function.body, &body::Goal::Return);
        let mut body = checks;
        if self.needs.pool {
            body += "    lmd_block *lmd_blocks = NULL, **lmd_pool = &lmd_blocks;\n";
        }
        body += if self.needs.status || self.needs.exit {
            "    int lmd_status = LMD_OK;\n"
        } else {
            ""
        };
        body += &self.text;
        if self.needs.exit {
            body += "done:\n    lmd_free(lmd_blocks);\n    return lmd_status;\n";
        }
        let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
        (comment, format!("int {}({parameters})", self.names.function(0)), body)
    }
}

/// The lines that refuse an argument that is outside its type.
fn check(name: &str, port: &Port, names: &[String]) -> String {
    let test = |value: &str| match &port.bound {
        Some(bound) => Some(format!(
            "{value} < 0 || (uint64_t){value} >= {}",
            polynomial(bound, names, "(uint64_t)")
        )),
        None => (port.number == Type::Nat).then(|| format!("{value} < 0")),
    };
    let refusal = "return LMD_INVALID_ARGUMENT;";
    match &port.length {
        None => test(name).map(|test| format!("    if ({test}) {refusal}\n")),
        Some(length) => test(&format!("{name}[lmd_at]")).map(|test| {
            let length = polynomial(length, names, "(size_t)");
            format!("    for (size_t lmd_at = 0; lmd_at < {length}; lmd_at++)\n        if ({test}) {refusal}\n")
        }),
    }
    .unwrap_or_default()
}

/// With `cast` on each parameter, so that it is computed without a sign.
fn polynomial(sum: &Polynomial, names: &[String], cast: &str) -> String {
    let product = |(coefficient, factors): &(u64, Vec<usize>)| {
        let suffix = if i64::try_from(*coefficient).is_ok() { "" } else { "u" };
        let coefficient =
            (*coefficient != 1 || factors.is_empty()).then(|| format!("{coefficient}{suffix}"));
        let factors = factors.iter().map(|&at| format!("{cast}{}", names[at]));
        coefficient.into_iter().chain(factors).collect::<Vec<_>>().join(" * ")
    };
    let products: Vec<_> = sum.iter().rev().map(product).collect();
    if products.is_empty() { "0".into() } else { products.join(" + ") }
}
