//! What an editor wants to know of an item. Nothing is recorded unless it asks.

use crate::Origin;
use crate::elaborator::{Elaborator, Resolved};
use lmd_kernel::internal::StageId;
use lmd_kernel::{Binder, Term, TermView};
use lmd_surface::{ExprId, Name, Span};

/// What was seen while elaborating, even if that then failed.
#[derive(Clone, Debug, Default)]
pub struct Observations {
    focus: Option<u32>,
    /// What the elaborator put in, if no offset was in focus.
    pub hints: Vec<Hint>,
    /// The name at the offset in focus.
    pub mention: Option<Mention>,
    /// The variables in scope at that name, if it was reached.
    pub locals: Option<Vec<String>>,
}

/// Text that the source leaves implicit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hint {
    /// The byte before which it belongs.
    pub offset: u32,
    /// The text, with the space that sets it off.
    pub text: String,
    /// Whether it is a `%`, and not an implicit argument or binder.
    pub is_persistence: bool,
}

/// A name in the source.
#[derive(Clone, Debug)]
pub struct Mention {
    /// Where it is.
    pub span: Span,
    /// The name with its type or kind.
    pub signature: String,
    /// At which stages it can be used.
    pub stage: String,
    /// Its binder, if it is local.
    pub binder: Option<Span>,
    /// Its declaration, if it is top-level.
    pub origin: Option<Origin>,
}

impl<'a> Elaborator<'a, '_> {
    /// Starts recording: the name at the byte `focus`, or else all hints.
    pub fn observe(&mut self, focus: Option<u32>) {
        self.observations = Some(Observations { focus, ..Observations::default() });
    }

    /// Stops recording.
    pub fn observations(&mut self) -> Observations {
        self.observations.take().unwrap_or_default()
    }

    /// Records what `name`, written at `span`, means here, if that is in focus.
    #[cold]
    pub fn observe_name(&mut self, name: Name, span: Span) {
        let Some(seen) = &self.observations else { return };
        // A field without a name has `_` for it, and the span of its type.
        if !seen.focus.is_some_and(|it| span.touches(it)) || &self.tree[name] == "_" {
            return;
        }
        let visible: Vec<_> = (0..self.depth()).filter(|&level| self.is_visible(level)).collect();
        let locals = visible
            .iter()
            .filter(|&&level| {
                self.sites[level as usize].name.is_none_or(|name| !self.tree.is_pattern_name(name))
            })
            .map(|&level| self.checker.locals()[level as usize].binder.name().into())
            .collect();
        let mention = self
            .lookup(name)
            .and_then(Result::ok)
            .and_then(|resolved| self.mention(name, span, resolved));
        if let Some(seen) = &mut self.observations {
            seen.locals = Some(locals);
            // Refinement binds a name again, but its binder still shows what the source declared.
            if seen.mention.as_ref().is_none_or(|first| first.binder != Some(span)) {
                seen.mention = mention;
            }
        }
    }

    fn mention(&mut self, name: Name, span: Span, resolved: Resolved) -> Option<Mention> {
        let name = &self.tree[name];
        let everywhere = || "usable at every stage".to_string();
        let (signature, stage, level) = match resolved {
            Resolved::Stage(level) => {
                (name.to_string(), "a stage variable".to_string(), Some(level.0))
            }
            Resolved::Variable(level) => {
                let (ty, stage) = self.declaration(level).ok()?;
                let ty = self.at_stage(stage, |this| this.show_type(ty));
                (
                    format!("{name} : {ty}"),
                    format!("declared at stage {}", self.show_stage(stage)),
                    Some(level.0),
                )
            }
            Resolved::Global(global) => {
                let classifier = self.checker.nbe.classifier(global).ok()?;
                let text = if global.is_type() {
                    self.show_kind(classifier)
                } else {
                    self.show_type(classifier)
                };
                (format!("{name} : {text}"), everywhere(), None)
            }
            Resolved::Type(level) => {
                let stage = self.show_stage(self.checker.locals()[level.0 as usize].declared());
                (format!("{name} : *"), format!("declared at stage {stage}"), Some(level.0))
            }
        };
        let binder = level.map(|level| self.sites[level as usize].span);
        let origin = self.names.origin(name).filter(|_| level.is_none()).cloned();
        Some(Mention { span, signature, stage, binder, origin })
    }

    fn hint(&mut self, offset: u32, is_persistence: bool, text: impl FnOnce(&mut Self) -> String) {
        if self.observations.as_ref().is_some_and(|seen| seen.focus.is_none()) {
            let hint = Hint { offset, text: text(self), is_persistence };
            self.observations.iter_mut().for_each(|seen| seen.hints.push(hint.clone()));
        }
    }

    /// `expr`, of the stage `from`, has been brought to the current one.
    pub(crate) fn observe_persistence(&mut self, expr: ExprId, from: StageId) {
        if from != self.checker.stage() {
            self.hint(self.tree.span(expr).start, true, |this| this.show_persistence(from));
        }
    }

    pub(crate) fn observe_solution(&mut self, function: ExprId, solution: Term<'a>) {
        self.hint(self.tree.span(function).end, false, |this| {
            // It may be a stage or a type, and a function that is applied to it tells.
            let call =
                this.arena.term(TermView::App(this.arena.term(TermView::Bool(true)), solution));
            match call.view() {
                TermView::StageApp(_, [variable]) => {
                    format!(" @{}", this.variable_name(this.depth() - 1 - variable.0))
                }
                TermView::StageApp(..) => " @()".into(),
                TermView::TypeApp(_, ty) => {
                    format!(" {{{}}}", this.print(ty, &[], |printer, ty| printer.cut_type(ty)))
                }
                _ => format!(
                    " {{{}}}",
                    this.print(solution, &[], |printer, term| printer.cut_term(term))
                ),
            }
        });
    }

    pub(crate) fn observe_binder(&mut self, before: Span, binder: Binder) {
        self.hint(before.start, false, |_| format!("{{{}}} ", binder.name()));
    }
}
