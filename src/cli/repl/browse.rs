//! `:browse`.

use crate::session::{STANDARD, library_names};
use crate::{Limits, Session};

/// A line for each name with its type or kind, in the order of their declaration. They are those of a file of the
/// standard library, those that are `builtin`, or without a `subject` all that have been declared or imported.
pub(super) fn names(session: &Session, subject: &str, limits: &Limits) -> Result<String, String> {
    let mut own = Session::from(session.snapshot());
    let is_library = STANDARD.iter().any(|it| it.0 == subject);
    if is_library {
        own.restore(&Session::new().snapshot());
        own.load(format!("import {subject}"), limits).map_err(|errors| errors.to_string())?;
    } else if !["", "builtin"].contains(&subject) {
        let files: Vec<_> = STANDARD.iter().map(|it| it.0).collect();
        return Err(format!(":browse takes nothing, `builtin`, or one of {}", files.join(", ")));
    }
    own.options().width = None;
    let names = &own.state.names;
    let is_meant = |name: &str| match subject {
        _ if is_library => library_names().iter().any(|it| it.0 == subject && it.1 == name),
        _ => lmd_surface::is_name(name) && names.origin(name).is_some() == subject.is_empty(),
    };
    let meant = names.iter().filter(|it| is_meant(it.0));
    let mut meant: Vec<_> =
        meant.filter_map(|it| Some((it.1.global()?.position(), it.0))).collect();
    meant.sort_unstable();
    let line = |&(_, name): &(u32, &str)| {
        own.type_of(name, limits).map(|ty| format!("{name} : {ty}")).map_err(|it| it.to_string())
    };
    match meant.iter().map(line).collect::<Result<Vec<_>, _>>()? {
        lines if lines.is_empty() => Ok("nothing is declared yet; try :browse builtin".into()),
        lines => Ok(lines.join("\n")),
    }
}
