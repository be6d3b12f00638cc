//! The library, for the playground's worker. `src/protocol.ts` has the types of the JSON.

mod report;
mod stages;
mod text;

use lambda_md::internal::Task;
use lambda_md::{Limits, Mode, Session, Snapshot};
use serde_json::json;
use text::Text;
use wasm_bindgen::prelude::wasm_bindgen;

const MEMORY_BUDGET: usize = 256 << 20;
/// The parser has the stack for this in every browser, so an overflow always belongs to a known item.
const MAX_NESTING: usize = 400;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "{ send(json: string): void }")]
    pub type Sink;

    #[wasm_bindgen(method, structural)]
    fn send(this: &Sink, json: &str);
}

/// A text that has been checked or run.
#[wasm_bindgen]
pub struct Program {
    text: Text,
    /// Where each item starts, with the declarations before it; and then the end.
    items: Vec<(u32, Snapshot)>,
}

#[wasm_bindgen]
impl Program {
    /// Goes through the items, and tells `sink` of each as it comes.
    #[wasm_bindgen(constructor)]
    pub fn new(text: &str, runs: bool, sink: &Sink) -> Program {
        let (text, mut session) = (Text::new(text), session(None));
        sink.send(&json!({"kind": "stages", "stages": stages::stretches(&text)}).to_string());
        let (source, limits) = (text.source.clone(), limits());
        let program = Program { text, items: vec![(0, session.snapshot())] };
        let mut reporter =
            report::Reporter { program, sink, gives_hints: !runs, events: Vec::new() };
        let _ = session.read(
            &source,
            Task::new(if runs { Mode::Run } else { Mode::Check }, &limits, &mut reporter),
        );
        reporter.program
    }

    /// The type and the stage of the name at `position`.
    pub fn describe(&self, position: u32) -> Option<String> {
        let focus = self.text.byte(position);
        let next = self.items.partition_point(|item| item.0 <= focus).min(self.items.len() - 1);
        let (start, before) = &self.items[next.checked_sub(1)?];
        let seen = session(Some(before)).observe(
            (&self.text.source, *start),
            &self.items[next].1,
            Some(focus),
            &limits(),
        );
        let mention = seen?.mention?;
        let [from, to] =
            [mention.span.start, mention.span.end].map(|byte| self.text.position(byte));
        Some(
            json!({"from": from, "to": to, "signature": mention.signature, "stage": mention.stage})
                .to_string(),
        )
    }
}

fn session(declarations: Option<&Snapshot>) -> Session {
    let mut session = declarations.cloned().map_or_else(Session::new, Session::from);
    let options = session.options();
    (options.imports, options.brief, options.width, options.max_nesting) =
        (false, true, Some(80), MAX_NESTING);
    session
}

fn limits() -> Limits {
    Limits::default().memory(MEMORY_BUDGET)
}
