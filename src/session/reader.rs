//! Going through the items of a source: text, syntax tree, core, kernel.

use super::data::Work;
use super::fault::{caught, refused};
use super::flatten::label;
use super::{Session, Task};
use crate::source::MAX_BYTES;
use crate::{Code, Diagnostic, Event, Limits, Mode, Output, Snapshot, Source};
use lmd_elab::{
    Elaborated, Elaborator, Failure, Meaning, Origin, Printer, Report, Resolver, transcribe,
    warnings,
};
use lmd_kernel::{Arena, Global};
use lmd_surface::{Item, ItemKind, Parser, Span, SyntaxError, Tree};
use std::ops::ControlFlow;
use std::sync::Arc;

/// An arena serves items until it holds this much. The declarations that it has unpacked are
/// then still warm for the next item, and a long file still runs in bounded memory.
const ARENA_BYTES: usize = 4 << 20;

/// An item with the [`label`] of what it declares, and its expressions.
type NamedItem<'i> = (&'i str, &'i Item, &'i Tree);

impl Session {
    /// Processes all of `source`. Afterwards, a name whose declaration failed is as it was before.
    #[doc(hidden)]
    pub fn read(&mut self, source: &Source, mut task: Task) -> ControlFlow<()> {
        if task.mode == Mode::Elaborate && task.spelling.is_none() {
            return self.flatten(source, task);
        }
        let flow = self.read_whole(source, &mut task);
        if !task.broken.is_empty() {
            let Snapshot { names, prelude, modules, .. } = &mut self.state;
            for names in modules.iter_mut().map(|(_, module)| &mut module.names).chain([names]) {
                task.broken.iter().for_each(|name| names.mend(name, prelude));
            }
        }
        flow
    }

    /// Processes the items of `source`, and keeps it if it has declared something.
    pub(super) fn read_whole(&mut self, source: &Source, task: &mut Task) -> ControlFlow<()> {
        let last = self.signature().globals().next_back();
        let flow = self.read_from(source, 0, task);
        let own_last = self.signature().globals().next_back();
        if own_last != last {
            self.state.sources.push_back(source.clone());
            self.state.extents.push_back([last, own_last]);
        }
        flow
    }

    /// Processes the items of `source` from the byte `offset` on.
    pub(crate) fn read_from(
        &mut self,
        source: &Source,
        offset: usize,
        task: &mut Task,
    ) -> ControlFlow<()> {
        let mut parser = match self.parser(source, offset) {
            Ok(parser) => parser,
            Err(report) => return task.fail(source, *report, Span::default()),
        };
        task.resolver.get_or_insert_with(|| self.import_resolver(source));
        task.open_files.extend(source.path().map(super::paths::identity));
        let mut resolver = Resolver::default();
        loop {
            let arena = Arena::new();
            while arena.bytes() < ARENA_BYTES {
                let Some(parsed) = parser.next_item() else { return ControlFlow::Continue(()) };
                match &parsed {
                    Ok(item) if task.survives_panics => {
                        let tree = parser.tree();
                        caught(|| self.item(&arena, source, tree, item, &mut resolver, task))
                            .unwrap_or_else(|report| {
                                resolver = Resolver::default();
                                self.panicked(source, (item, tree), *report, task)
                            })?
                    }
                    Ok(item) => {
                        self.item(&arena, source, parser.tree(), item, &mut resolver, task)?
                    }
                    Err(error) => {
                        self.unparsed(source, parser.tree(), error, &mut resolver, task)?
                    }
                }
                if task.import_depth == 0 {
                    let item = parsed.as_ref().ok().map(|item| (item, parser.tree()));
                    task.listener.finished(self, item, parser.lookahead())?;
                }
            }
        }
    }

    pub(crate) fn parser<'t>(
        &self,
        source: &'t Source,
        offset: usize,
    ) -> Result<Parser<'t>, Box<Report>> {
        if source.text().len() > MAX_BYTES {
            return Err(Box::new(Report::new(Code::Limit, None, "the text is larger than 1 GiB")));
        }
        Ok(Parser::resume(source.text(), offset).max_nesting(self.state.options.max_nesting))
    }

    fn unparsed(
        &mut self,
        source: &Source,
        tree: &Tree,
        error: &SyntaxError,
        resolver: &mut Resolver,
        task: &mut Task,
    ) -> ControlFlow<()> {
        for &name in &error.declared {
            self.mark_broken(source, &tree[name], task);
            resolver.forget(name);
        }
        task.fail(source, error.clone().into(), error.span)
    }

    fn panicked(
        &mut self,
        source: &Source,
        (item, tree): (&Item, &Tree),
        report: Report,
        task: &mut Task,
    ) -> ControlFlow<()> {
        self.forget_values();
        for binder in item.kind.names() {
            self.mark_broken(source, &tree[binder.name], task);
        }
        task.fail(source, report, item.span)
    }

    fn item<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        source: &Source,
        tree: &Tree,
        item: &Item,
        resolver: &mut Resolver,
        task: &mut Task,
    ) -> ControlFlow<()> {
        task.listener.starting(source, item.span);
        if let ItemKind::Import(path) = &item.kind {
            *resolver = Resolver::default();
            return self.import(source, path, item.span, task);
        }
        if let ItemKind::Library(name) = &item.kind {
            *resolver = Resolver::default();
            return self.import_library(source, name, item.span, task);
        }
        for warning in warnings(tree, item, &self.state.names, self.signature()) {
            task.listener.event(Event::Warning(Diagnostic::new(source, warning, item.span)))?;
        }
        let (declared, mut text) = (item.kind.declared(), None);
        let work = Work { arena, tree, limits: task.limits, source, spelling: task.spelling };
        let outcome = match declared {
            _ if item.kind.data_types().len() + item.kind.recursive_types().len() > 0 => {
                self.declare_types(&work, &item.kind, task.mode).map(|printed| text = printed)
            }
            _ if let ItemKind::DefGroup(_) = item.kind => self
                .define_functions(&work, &item.kind, resolver, task.mode)
                .map(|printed| text = printed),
            Some(binder) => {
                let name = &tree[binder.name];
                self.require_new(source, name, Some(binder.span)).and_then(|()| {
                    let meaning = self.declaration(
                        arena,
                        (label(task.spelling, source, name), item, tree),
                        resolver,
                        task,
                        &mut text,
                    )?;
                    self.give_meaning(name, meaning, source, binder.span);
                    Ok(())
                })
            }
            None => {
                self.elaborate_item(arena, ("", item, tree), resolver, task, &mut text).and_then(
                    |command| self.command(arena, command, task.mode, task.limits, &mut text),
                )
            }
        };
        for binder in item.kind.names() {
            if outcome.as_ref().is_err_and(
                |failure| !matches!(failure, Failure::Report(r) if r.code == Code::Cancelled),
            ) {
                self.mark_broken(source, &tree[binder.name], task);
            }
            resolver.forget(binder.name);
        }
        if let Some(text) = text {
            let (file, line) = (source.shared_name().clone(), source.line_of(item.span.start) + 1);
            task.listener.event(Event::Output(Output { file, line, text }))?;
        }
        match outcome.map_err(|failure| self.with_operation(failure, source, item.span.start)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(Failure::Report(report)) => task.fail(source, *report, item.span),
            Err(Failure::Inherited) => ControlFlow::Continue(()),
        }
    }

    fn declaration<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        named @ (name, item, tree): NamedItem,
        resolver: &mut Resolver,
        task: &Task,
        text: &mut Option<String>,
    ) -> Result<Meaning, Failure> {
        // If the kernel refuses a transcription, the elaborator runs after all, to say why.
        if task.mode != Mode::Elaborate
            && let Some(core) = transcribe(arena, tree, &self.state.names, resolver, &item.kind)
        {
            match self.declare(arena, name, core, task.limits) {
                Ok(Some(global)) => {
                    return self
                        .recheck(arena, core, true, task.limits)
                        .map(|()| Meaning::Explicit(global));
                }
                Err(error) if error.is_interruption() => return Err(error.into()),
                _ => self.recheck(arena, core, false, task.limits)?,
            }
        }
        let core = self.elaborate_item(arena, named, resolver, task, text)?;
        let global = self.declare(arena, name, core, task.limits).map_err(refused)?;
        self.recheck(arena, core, true, task.limits)?;
        global.map(Meaning::Global).ok_or(Failure::Inherited)
    }

    /// For `lmd elaborate`, it also prints the result into `text`.
    fn elaborate_item<'a>(
        &self,
        arena: &'a Arena<'a>,
        (name, item, tree): NamedItem,
        resolver: &mut Resolver,
        task: &Task,
        text: &mut Option<String>,
    ) -> Result<Elaborated<'a>, Failure> {
        let (signature, names) = (self.signature(), &self.state.names);
        let mut elaborator = Elaborator::new(arena, signature, task.limits, tree, names, resolver);
        let core = elaborator.item(&item.kind)?.ok_or(Failure::Inherited)?;
        if task.mode == Mode::Elaborate {
            *text = Some(
                Printer::new(arena, signature, task.limits, self.style())
                    .spelled(task.spelling)
                    .item(name, core)?,
            );
        }
        Ok(core)
    }

    pub(super) fn require_new(
        &self,
        source: &Source,
        name: &str,
        span: Option<Span>,
    ) -> Result<(), Failure> {
        let Some(first) = self.state.names.rival(name).filter(|_| !self.state.options.redefine)
        else {
            return Ok(());
        };
        let report = Report::declared_twice(name, span);
        Err(match Arc::ptr_eq(&first.file, source.shared_name()) {
            true => report.label(first.span, "first declared here"),
            false => report.note(format!("it was first declared in `{}`", first.file)),
        }
        .into())
    }

    /// Hands a declaration to the kernel, which checks it for itself. A command declares nothing, and
    /// a group is [not one declaration](Self::define_functions).
    fn declare<'a>(
        &mut self,
        arena: &'a Arena<'a>,
        name: &str,
        item: Elaborated<'a>,
        limits: &Limits,
    ) -> Result<Option<Global>, lmd_kernel::Error> {
        let signature = &mut self.state.signature;
        Ok(Some(match item {
            Elaborated::Type(kind) => signature.declare_type(arena, name, kind, limits)?,
            Elaborated::Abbreviation(kind, body) => {
                signature.define_type(arena, name, kind, body, limits)?
            }
            Elaborated::Const(ty) => signature.declare_constant(arena, name, ty, limits)?,
            Elaborated::Def(ty, body) => signature.define(arena, name, ty, body, limits)?,
            Elaborated::Group(_) | Elaborated::Query(..) | Elaborated::Assert(..) => {
                return Ok(None);
            }
        }))
    }

    /// Later uses in this source fail without a second error. An accepted name keeps its meaning.
    fn mark_broken(&mut self, source: &Source, name: &str, task: &mut Task) {
        if self.state.names.rival(name).is_none() {
            task.broken.push(name.into());
            self.give_meaning(name, Meaning::Broken, source, Span::default());
        }
    }

    /// Gives a meaning to `name`, which is declared at `span` of `source`.
    pub(super) fn give_meaning(
        &mut self,
        name: &str,
        meaning: Meaning,
        source: &Source,
        span: Span,
    ) {
        let origin = Origin { file: source.shared_name().clone(), span };
        self.state.names.insert(name, meaning, Some(origin));
    }
}
