//! [`Mode::Elaborate`] prints a program and its imports as one text. There a declaration may hide a built-in name
//! that a later item needs, or be one of the library's that is hidden. Such a declaration gets a new name, which
//! takes a second pass.

use super::{Listener, Session, Task};
use crate::{Diagnostic, Event, Mode, Source};
use lmd_elab::{LIBRARY, Spelling};
use lmd_surface::Span;
use std::ops::ControlFlow;
use std::path::Path;

/// The name under which the signature keeps, and so prints, what `source` declares as `name`.
pub(super) fn label<'n>(spelling: Option<&'n Spelling>, source: &Source, name: &'n str) -> &'n str {
    spelling.map_or(name, |spelling| spelling.label(name, source.name().starts_with(LIBRARY)))
}

/// Holds the events back.
struct Draft<'d> {
    events: Vec<Event>,
    listener: &'d mut dyn Listener,
}

impl Listener for Draft<'_> {
    fn event(&mut self, event: Event) -> ControlFlow<()> {
        self.events.push(event);
        ControlFlow::Continue(())
    }

    fn starting(&mut self, source: &Source, item: Span) {
        self.listener.starting(source, item);
    }

    fn open(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        self.listener.open(path)
    }
}

impl Session {
    pub(super) fn flatten(&mut self, source: &Source, task: Task) -> ControlFlow<()> {
        let (before, mut spelling) = (self.snapshot(), Spelling::default());
        let mut draft = Draft { events: Vec::new(), listener: task.listener };
        let mut pass = |session: &mut Session, spelling: &Spelling| {
            let fresh = Task::new(Mode::Elaborate, task.limits, &mut draft);
            (
                session.read(
                    source,
                    Task {
                        spelling: Some(spelling),
                        survives_panics: task.survives_panics,
                        ..fresh
                    },
                ),
                std::mem::take(&mut draft.events),
            )
        };
        let (mut flow, mut events) = pass(self, &spelling);
        if flow.is_continue() && spelling.rename_hiding(self.signature()) {
            self.restore(&before);
            (flow, events) = pass(self, &spelling);
        }
        events.into_iter().try_for_each(|event| draft.listener.event(event))?;
        flow
    }
}
