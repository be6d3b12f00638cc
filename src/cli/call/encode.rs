//! From data to JSON. Data may be a million deep, so this keeps a stack of its own.

use crate::cli::render::HarmlessJson;
use crate::{Cancel, Code, Constructed, Datum, Diagnostic, Source};
use lmd_elab::{Report, list_shape};
use lmd_kernel::{Arena, Global, Signature};
use serde::Serialize;
use serde_json::Serializer;
use std::collections::HashMap;

/// Data that shares its parts can be far larger as text.
const MAX_BYTES: usize = 1 << 30;

enum Piece<'d> {
    Datum(&'d Datum),
    /// The rest of an array, each after a comma, and its end.
    Rest(std::vec::IntoIter<&'d Datum>),
    Text(u8),
}

struct Writer<'d> {
    signature: &'d Signature,
    out: Vec<u8>,
    pending: Vec<Piece<'d>>,
    /// Whether each constructor that has been met is one of a list.
    lists: HashMap<Global, bool>,
}

pub(super) fn json(
    root: &Datum,
    signature: &Signature,
    cancel: &Cancel,
) -> Result<String, Diagnostic> {
    let pending = vec![Piece::Datum(root)];
    let mut writer = Writer { signature, out: Vec::new(), pending, lists: HashMap::new() };
    while let Some(piece) = writer.pending.pop() {
        writer.piece(piece);
        let (code, message) = match writer.out.len() {
            MAX_BYTES.. => (Code::Limit, "the result takes more than 1 GiB as JSON"),
            _ if cancel.is_cancelled() => (Code::Cancelled, "cancelled"),
            _ => continue,
        };
        let report = Report::new(code, None, message);
        return Err(Diagnostic::plain(&Source::new("<result>", ""), report, Default::default()));
    }
    Ok(String::from_utf8_lossy(&writer.out).into())
}

impl<'d> Writer<'d> {
    fn write(&mut self, value: impl Serialize) {
        // A vector takes any bytes.
        let _ = value.serialize(&mut Serializer::with_formatter(&mut self.out, HarmlessJson));
    }

    fn float(&mut self, value: f64) {
        match value {
            f64::INFINITY => self.write("infinity"),
            f64::NEG_INFINITY => self.write("-infinity"),
            _ if value.is_nan() => self.write("nan"),
            _ => self.write(value),
        }
    }

    fn array(&mut self, elements: Vec<&'d Datum>) {
        let mut elements = elements.into_iter();
        let first = elements.next().map(Piece::Datum);
        self.out.push(b'[');
        self.pending.extend([Piece::Rest(elements)].into_iter().chain(first));
    }

    fn piece(&mut self, piece: Piece<'d>) {
        match piece {
            Piece::Text(byte) => self.out.push(byte),
            Piece::Rest(mut rest) => match rest.next() {
                Some(next) => {
                    self.out.push(b',');
                    self.pending.extend([Piece::Rest(rest), Piece::Datum(next)]);
                }
                None => self.out.push(b']'),
            },
            Piece::Datum(Datum::Int(value)) => self.write(value),
            Piece::Datum(Datum::Nat(value)) => self.write(value),
            Piece::Datum(Datum::Bool(value)) => self.write(value),
            Piece::Datum(&Datum::Float(value)) => self.float(value),
            Piece::Datum(Datum::Ints(items) | Datum::Vector(items)) => self.write(items),
            Piece::Datum(Datum::Floats(items)) => {
                self.out.push(b'[');
                for (position, &item) in items.iter().enumerate() {
                    self.out.extend((position > 0).then_some(b','));
                    self.float(item);
                }
                self.out.push(b']');
            }
            Piece::Datum(Datum::String(bytes)) if let Ok(text) = str::from_utf8(bytes) => {
                self.write(text)
            }
            Piece::Datum(Datum::String(bytes) | Datum::Bytes(bytes)) => self.write(bytes),
            Piece::Datum(Datum::Array(elements)) => self.array(elements.iter().collect()),
            Piece::Datum(Datum::Data(data)) => self.constructed(data),
            // Only a primitive makes any other, and the command declares none.
            Piece::Datum(_) => self.write(()),
        }
    }

    fn is_of_list(&mut self, constructor: Global) -> bool {
        let signature = self.signature;
        *self.lists.entry(constructor).or_insert_with(|| {
            let family = signature.constructor(constructor);
            family.is_some_and(|it| list_shape(signature, &Arena::new(), it.family).is_some())
        })
    }

    fn constructed(&mut self, data: &'d Constructed) {
        let (name, mut last, mut elements) = (data.constructor(), None, Vec::new());
        let is_list = data.global().is_some_and(|it| self.is_of_list(it));
        let is_pair = data.global() == Some(Global::MAKE_PAIR);
        if is_list || is_pair {
            let mut link = Some(data);
            while let Some([first, rest]) =
                link.filter(|it| it.global() == data.global()).map(|it| it.fields())
            {
                elements.push(first);
                (last, link) =
                    (Some(rest), if let Datum::Data(next) = rest { Some(next) } else { None });
            }
        }
        match data.fields() {
            [_, _] | [] if is_list => self.array(elements),
            [_, _] if is_pair => self.array(elements.into_iter().chain(last).collect()),
            [] if data.global() == Some(Global::MAKE_UNIT) => self.write(()),
            [] => self.write(name),
            fields => {
                self.out.push(b'{');
                self.write(name);
                self.out.push(b':');
                self.pending.push(Piece::Text(b'}'));
                match fields {
                    [only] => self.pending.push(Piece::Datum(only)),
                    _ => self.array(fields.iter().collect()),
                }
            }
        }
    }
}
