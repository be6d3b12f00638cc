//! A [`Program`] as one C function, with a header.
//!
//! It needs C99 and the overflow builtins of GCC or Clang. An array is a pointer, since its type gives its length.

mod alias;
mod array;
mod body;
mod closures;
mod copy;
mod cycles;
mod data;
mod dispatch;
mod entry;
mod expression;
mod header;
mod infer;
mod names;
mod prepare;
mod refusal;
mod strings;
mod survey;
mod types;
mod unify;

use lmd_ir::passes::specialize::World;
use lmd_ir::{Program, Var};
use lmd_kernel::internal::Layout;
use lmd_kernel::{Error, Signature};
use names::Names;
use rustc_hash::FxHashMap;
use types::{CType, Types};

pub use refusal::{Culprit, Refused};

/// Past so much work, the specializer leaves calls as they are.
pub const MOST_WORK: usize = 1 << 22;

/// The parameters and the results of the function in C, where a tuple is several.
#[derive(Default)]
struct Ports<'p> {
    parameters: Vec<&'p Layout>,
    results: Vec<&'p Layout>,
    /// For each parameter of the source, the position of the first that it is made of.
    firsts: Vec<usize>,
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
    signature: &'p Signature,
    ports: &'p Ports<'p>,
    header: header::Header<'p>,
    names: Names,
    types: Types,
    /// The definitions of the constant arrays so far.
    tables: String,
    allocating: Vec<bool>,
    sets_in_place: rustc_hash::FxHashSet<Var>,
    cycles: cycles::Cycles,
    /// How often each variable is read.
    uses: Vec<u32>,
    /// The text of what is read once, and has not been yet.
    deferred: FxHashMap<Var, expression::Text>,
    /// The function that is being written, and its result pointers.
    function: usize,
    results: Vec<String>,
    /// The arrays that are made where the caller wants them, each with the position of that result.
    in_place: Vec<(Var, usize)>,
    needs: Needs,
    text: String,
    indent: usize,
}

/// What the text so far uses.
#[derive(Default)]
struct Needs {
    pool: bool,
    push: bool,
    own: bool,
    sweep: bool,
    /// The position of each table, by the identity of its value and by its type.
    tables: FxHashMap<(u64, CType), usize>,
    /// Of the function that is being written.
    status: bool,
    exit: bool,
    again: bool,
}

/// The entry of `source`, which has been specialized but not optimized, as a function of this type; or else
/// what it uses that C cannot do.
pub fn write(
    world: &mut dyn World,
    source: &Program,
    signature: &Signature,
    parameters: &[Layout],
    result: &Layout,
) -> Result<Result<Files, Refused>, Error> {
    let mut ports = Ports::default();
    for parameter in parameters {
        ports.firsts.push(ports.parameters.len());
        header::spread(parameter, &mut ports.parameters);
    }
    header::spread(result, &mut ports.results);
    let mut attempt = |mut target: copy::Target, dispatches| {
        let (unresolved, mut program) =
            (closures::resolve(world, &mut target, dispatches)?, target.program);
        prepare::prepare(&mut program);
        // A stage or a primitive brings closures along, and is the better thing to name.
        let checked = refusal::check(&program).and(unresolved.map_or(Ok(()), Err));
        Ok(match checked.and_then(|()| infer::infer(&program, &ports)) {
            Ok(types) => Ok(files(&mut program, signature, types, &ports)),
            Err(refusal) => Err(refusal.describe(&program, signature)),
        })
    };
    // From the smallest code to the most general.
    let mut outcome = attempt(copy::Target::sharing(source), false)?;
    if outcome.is_err()
        && let Some(target) = copy::Target::unshared(source)
    {
        outcome = attempt(target, false)?;
    }
    if outcome.as_ref().is_err_and(|it| matches!(it.culprit, Culprit::Function))
        && let Some(target) = copy::Target::unshared(source)
    {
        outcome = attempt(target, true)?.or(outcome);
    }
    Ok(outcome)
}

fn files(program: &mut Program, signature: &Signature, types: Types, ports: &Ports) -> Files {
    let (sets_in_place, program) = (alias::sets_in_place(program), &*program);
    let mut writer = Writer {
        program,
        signature,
        ports,
        header: Default::default(),
        names: Names::new(program),
        allocating: survey::allocating(program),
        sets_in_place,
        cycles: cycles::Cycles::new(program),
        uses: survey::uses(program),
        types,
        tables: String::new(),
        deferred: Default::default(),
        function: 0,
        results: Vec::new(),
        in_place: Vec::new(),
        needs: Needs::default(),
        text: String::new(),
        indent: 0,
    };
    ports.parameters.iter().chain(&ports.results).for_each(|layout| writer.define(layout));
    let mut inner = Vec::new();
    for id in 1..program.functions.len() {
        match writer.cycles.members(id) {
            [_] => inner.push(writer.inner_function(id)),
            members if members[0] == id => {
                let members = members.to_vec();
                inner.extend(writer.cycle(&members))
            }
            _ => {}
        }
    }
    let (comment, heading, body) = writer.entry();
    let definitions = writer.header.definitions;
    let (function, guard) =
        (writer.names.function(0).to_string(), format!("LMD_{}_H", writer.names.function(0)));

    let origin = "/* Generated by `lmd compile`. */";
    let header = format!(
        "{origin}\n#ifndef {guard}\n#define {guard}\n\n{INCLUDES}\n{STATUS}\n{definitions}#ifdef __cplusplus\nextern \"C\"\n#endif\n\
         {comment}{heading};\n\n#endif\n"
    );
    let includes = "#include <math.h>\n#include <stdlib.h>\n#include <string.h>\n";
    let mut source = format!("{origin}\n{INCLUDES}{includes}\n{STATUS}\n{NO_FUSING}\n");
    let Needs { pool, push, own, sweep, .. } = writer.needs;
    let support = [
        (!inner.is_empty(), MAX_DEPTH),
        (pool, include_str!("pool.c")),
        (push, include_str!("push.c")),
        (own, include_str!("own.c")),
        (sweep, include_str!("sweep.c")),
    ];
    support.iter().filter(|part| part.0).for_each(|part| source.extend([part.1, "\n"]));
    source.extend([definitions, writer.types.definitions(), writer.tables]);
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
        let (function, parameters) = (&self.program.functions[id], self.start(id));
        self.unused(&function.parameters);
        self.block(&function.body, &body::Goal::Return);
        (self.heading(self.names.function(id), parameters), self.inner_body())
    }

    /// The heading of the function that is being written, given its own parameters.
    fn heading(&self, name: &str, mut parameters: Vec<String>) -> String {
        let result = |(&var, name): (&Var, &String)| {
            self.types.declaration(self.types.of(var), &format!("*{name}"))
        };
        let results = &self.program.functions[self.function].results;
        parameters.extend(results.iter().zip(&self.results).map(result));
        parameters.insert(0, "int lmd_depth, uintptr_t lmd_base".into());
        if self.allocating[self.function] {
            parameters.insert(0, "lmd_block **lmd_pool".into());
        }
        format!("static int {name}({})", parameters.join(", "))
    }

    /// Takes the text so far, and puts before it what that needs.
    fn inner_body(&mut self) -> String {
        let mut first = String::from(DEPTH_CHECK);
        if self.allocating[self.function] {
            first += "    lmd_block *lmd_mark = *lmd_pool;\n    (void)lmd_mark;\n";
        }
        first += if self.needs.status { "    int lmd_status;\n" } else { "" };
        first += if self.needs.again { "again:;\n" } else { "" };
        first + &std::mem::take(&mut self.text)
    }
}
