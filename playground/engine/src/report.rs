//! What has become of each item.

use crate::{Program, Sink, limits, session};
use lambda_md::internal::Listener;
use lambda_md::{Diagnostic, Event, Session, Source};
use lmd_surface::{Item, ItemKind, Query, Span, Tree};
use serde_json::{Value, json};
use std::ops::ControlFlow;

pub(crate) struct Reporter<'r> {
    pub(crate) program: Program,
    pub(crate) sink: &'r Sink,
    /// A run shows none, and finding them elaborates each item again.
    pub(crate) gives_hints: bool,
    /// Those of the item that is under way.
    pub(crate) events: Vec<Event>,
}

impl Reporter<'_> {
    fn send(&self, mut message: Value, span: Span) {
        message["from"] = self.program.text.position(span.start).into();
        message["to"] = self.program.text.position(span.end).into();
        self.sink.send(&message.to_string());
    }

    fn error(&self, error: &Diagnostic, item: Span) {
        let own = Span { start: error.start().offset as u32, end: error.end().offset as u32 };
        let message = json!({"kind": error.severity(), "code": error.code().as_str(), "message": error.full_message()});
        self.send(
            message,
            if error.file() == self.program.text.source.name() { own } else { item },
        );
    }
}

impl Listener for Reporter<'_> {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        self.events.push(event);
        ControlFlow::Continue(())
    }

    fn starting(&mut self, source: &Source, item: Span) {
        if source.name() == self.program.text.source.name() {
            self.send(json!({"kind": "starting"}), item);
        }
    }

    fn finished(
        &mut self,
        after: &Session,
        item: Option<(&Item, &Tree)>,
        next: Span,
    ) -> ControlFlow<()> {
        let span = item.map_or(next, |(item, _)| item.span);
        let is_trace =
            item.is_some_and(|(item, _)| matches!(item.kind, ItemKind::Query(Query::Trace, _)));
        for event in std::mem::take(&mut self.events) {
            match event {
                Event::Output(output) if is_trace => {
                    self.send(json!({"kind": "trace", "steps": steps(output.text())}), span)
                }
                Event::Output(output) => {
                    self.send(json!({"kind": "result", "text": output.text()}), span)
                }
                Event::Error(error) | Event::Warning(error) => self.error(&error, span),
                _ => {}
            }
        }
        let (Program { text, items }, after) = (&self.program, after.snapshot());
        let seen = items.last().filter(|_| self.gives_hints).and_then(|(start, before)| {
            session(Some(before)).observe((&text.source, *start), &after, None, &limits())
        });
        for hint in seen.into_iter().flat_map(|seen| seen.hints).filter(|hint| hint.is_persistence)
        {
            self.send(
                json!({"kind": "hint", "text": hint.text}),
                Span { start: hint.offset, end: hint.offset },
            );
        }
        self.program.items.push((next.start, after));
        ControlFlow::Continue(())
    }
}

/// The first line of a trace is its term, and each other is `--> [rule] term`.
fn steps(trace: &str) -> Vec<Value> {
    let step = |line: &str| match line.strip_prefix("--> [").and_then(|rest| rest.split_once("] "))
    {
        Some((rule, term)) => json!({"rule": rule, "term": term}),
        None => json!({"rule": null, "term": line}),
    };
    trace.lines().map(step).collect()
}
