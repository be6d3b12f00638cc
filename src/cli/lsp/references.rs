//! References and renaming, over the open documents and the files of the workspace.

use super::features::Features;
use super::index::{File, Index, Place, Use};
use super::position::{offset, range};
use crate::Source;
use lmd_surface::{Binding, as_name, names_in};
use lsp_types::{
    DocumentChanges, Location, OneOf, OptionalVersionedTextDocumentIdentifier, Position, Range,
    ReferenceParams, RenameParams, TextDocumentEdit, TextDocumentPositionParams, TextEdit, Url,
    WorkspaceEdit,
};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

impl Features {
    /// The document, which is file 0, and its imports; and the name at `position` in it.
    fn index<'i>(
        &'i self,
        read: &'i dyn Fn(&Path) -> Option<Source>,
        position: Position,
    ) -> Option<(Index<'i>, Use)> {
        let mut index = Index::new(read, self.settings.max_nesting(), &self.cancel);
        index.add(self.document.source.clone());
        let focus = offset(&self.document.source, position);
        let touching = index.files[0].uses.iter().filter(|own| own.span.touches(focus));
        let own = *touching.max_by_key(|own| own.span.start)?;
        Some((index, own))
    }

    /// Adds the other files that may use what is declared at `place`.
    fn add_users(&self, index: &mut Index, (file, position): Place) {
        if index.files[file].uses[position].binding == Binding::Variable {
            return;
        }
        let saved =
            self.saved_files().into_iter().filter_map(|path| self.buffers.read_regular(&path));
        for source in self.buffers.sources().cloned().chain(saved) {
            index.add(source);
        }
    }

    /// Those of the workspace, and those beside the document.
    fn saved_files(&self) -> Vec<PathBuf> {
        let own = [self.document.source.path(), Some(Path::new(self.document.source.name()))];
        let beside = own
            .into_iter()
            .flatten()
            .filter(|path| path.is_absolute())
            .filter_map(Path::parent)
            .map(|folder| (folder.into(), false));
        let mut folders: Vec<(PathBuf, bool)> =
            self.client.folders.iter().map(|folder| (folder.clone(), true)).chain(beside).collect();
        folders.dedup();
        let mut files = Vec::new();
        while let Some((folder, descends)) = folders.pop().filter(|_| !self.cancel.is_cancelled()) {
            let inner = crate::cli::folders::read(&folder, &mut files).unwrap_or_default();
            folders.extend(inner.into_iter().filter(|_| descends).map(|path| (path, true)));
        }
        files.sort();
        files.dedup();
        files
    }

    pub(super) fn references(&self, params: ReferenceParams) -> Option<Vec<Location>> {
        let read = &|path: &Path| self.buffers.read_regular(path);
        let (mut index, own) = self.index(read, params.text_document_position.position)?;
        let (place, mut locations) = (own.target?, Vec::new());
        self.add_users(&mut index, place);
        for (number, file) in index.files.iter().enumerate() {
            let Some(uri) = self.buffers.uri(file.source.name(), &self.document) else { continue };
            let is_declaration = |span| number == place.0 && span == file.uses[place.1].span;
            let spans = file
                .spans_of(place)
                .filter(|&span| params.context.include_declaration || !is_declaration(span));
            locations
                .extend(spans.map(|span| Location::new(uri.clone(), range(&file.source, span))));
        }
        Some(locations)
    }

    fn renamable(&self, index: &Index, own: Use) -> Result<Place, String> {
        let name = index.files[0].text(own.span);
        let place = own.target.ok_or_else(|| format!("`{name}` is built in, or not declared"))?;
        let home = self.buffers.uri(index.files[place.0].source.name(), &self.document);
        home.map(|_| place).ok_or_else(|| format!("`{name}` belongs to the standard library"))
    }

    pub(super) fn prepare_rename(
        &self,
        place: TextDocumentPositionParams,
    ) -> Result<Option<Range>, String> {
        let read = &|path: &Path| self.buffers.read_regular(path);
        let Some((index, own)) = self.index(read, place.position) else { return Ok(None) };
        self.renamable(&index, own).map(|_| Some(range(&self.document.source, own.span)))
    }

    /// It refuses unless every name afterwards refers to what it did before.
    pub(super) fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>, String> {
        let (new, read) = (&*params.new_name, &|path: &Path| self.buffers.read_regular(path));
        let Some((mut index, own)) = self.index(read, params.text_document_position.position)
        else {
            return Ok(None);
        };
        let place = self.renamable(&index, own)?;
        if new == "_" || !lmd_surface::is_name(new) {
            return Err(format!("`{new}` is not a name"));
        }
        self.add_users(&mut index, place);
        let old = as_name(index.files[0].text(own.span)).unwrap_or_default();
        if let Some(file) = index.files.iter().find(|file| may_use_unparsed(file, &old, place)) {
            return Err(format!(
                "a syntax error in `{}` may hide a use of `{old}`",
                file.source.name()
            ));
        }
        let renamed: Vec<_> = index.files.iter().map(|file| with_name(file, place, new)).collect();
        if let Some(file) = self.changed_meaning(&index, &renamed) {
            return Err(format!(
                "`{new}` would clash with another name in `{}`",
                file.source.name()
            ));
        }
        let edits = |file: &File| {
            let edits: Vec<_> = file
                .spans_of(place)
                .map(|span| TextEdit::new(range(&file.source, span), new.into()))
                .collect();
            self.buffers
                .uri(file.source.name(), &self.document)
                .filter(|_| !edits.is_empty())
                .zip(Some(edits))
        };
        Ok(Some(self.workspace_edit(index.files.iter().filter_map(edits))))
    }

    /// With versions if the client takes them, so that it refuses the edits if a document has changed since.
    fn workspace_edit(&self, edits: impl Iterator<Item = (Url, Vec<TextEdit>)>) -> WorkspaceEdit {
        if !self.client.versions_edits {
            return WorkspaceEdit::new(edits.collect());
        }
        let versioned = |(uri, edits): (Url, Vec<_>)| TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier {
                version: self.buffers.version(&uri),
                uri,
            },
            edits: edits.into_iter().map(OneOf::Left).collect(),
        };
        let document_changes = Some(DocumentChanges::Edits(edits.map(versioned).collect()));
        WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }
    }

    /// The first file of `before` in which a name has another target, once each has its text in `renamed`.
    fn changed_meaning<'b>(&self, before: &'b Index, renamed: &[Source]) -> Option<&'b File> {
        let by_name: HashMap<_, _> = renamed.iter().map(|source| (source.name(), source)).collect();
        let read = &|path: &Path| by_name.get(&*super::document::name_of(path)).copied().cloned();
        let mut after = Index::new(read, self.settings.max_nesting(), &self.cancel);
        renamed.iter().for_each(|source| _ = after.add(source.clone()));
        let is_same = |old: &File, new: &File| {
            old.clashes >= new.clashes
                && old.uses.iter().map(|it| it.target).eq(new.uses.iter().map(|it| it.target))
        };
        before
            .files
            .iter()
            .zip(&after.files)
            .find(|(old, new)| !is_same(old, new))
            .map(|pair| pair.0)
    }
}

fn may_use_unparsed(file: &File, name: &str, place: Place) -> bool {
    let mut words = file.unparsed.iter().flat_map(|&item| names_in(file.text(item)));
    let is_name = |word| as_name(word).as_deref() == Some(name);
    let is_unbound = |own: &Use| own.target.is_none() && is_name(file.text(own.span));
    match file.names.get(name) {
        Some(&known) => known == place && words.any(|(word, _)| is_name(word)),
        None => {
            file.unparsed.iter().any(|&item| file.text(item).starts_with("import"))
                && file.uses.iter().any(is_unbound)
        }
    }
}

fn with_name(file: &File, place: Place, name: &str) -> Source {
    let old = &file.source;
    let (mut text, mut done) = (String::new(), 0);
    for span in file.spans_of(place) {
        text.extend([&old.text()[done..span.start as usize], name]);
        done = span.end as usize;
    }
    Source::of_editor(
        old.shared_name().clone(),
        old.path().map(Into::into),
        text + &old.text()[done..],
    )
}
