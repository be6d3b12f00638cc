//! Character and string literals: from their spelling to bytes, and back.

use std::fmt::Write;
use std::ops::Range;

/// The bytes of a literal that the parser has accepted, given with its quotes.
pub fn literal_bytes(spelling: &str) -> Vec<u8> {
    decode(spelling).unwrap_or_default()
}

/// The same for any literal, or else where its first bad escape is.
pub(crate) fn decode(spelling: &str) -> Result<Vec<u8>, Range<usize>> {
    let end = spelling.len().saturating_sub(1);
    let (mut rest, mut bytes) = (spelling.get(1..end).unwrap_or_default(), Vec::new());
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend_from_slice(plain.as_bytes());
        let (start, first) = (end - escaped.len(), escaped.chars().next());
        let place = start - 1..start + first.map_or(0, char::len_utf8);
        rest = unescape(escaped, &mut bytes).ok_or(place)?;
    }
    bytes.extend_from_slice(rest.as_bytes());
    Ok(bytes)
}

/// Adds the bytes of the escape that `text` starts with, after its `\`, and gives the rest.
fn unescape<'t>(text: &'t str, bytes: &mut Vec<u8>) -> Option<&'t str> {
    let hexadecimal = |digits: &str| {
        u32::from_str_radix(digits, 16).ok().filter(|_| digits.len() <= 6 && !digits.contains('+'))
    };
    let (letter, rest) = text.split_at_checked(1)?;
    let (byte, rest) = match letter {
        "n" => (b'\n', rest),
        "r" => (b'\r', rest),
        "t" => (b'\t', rest),
        "\\" | "\"" | "'" => (letter.as_bytes()[0], rest),
        "x" => (hexadecimal(rest.get(..2)?)? as u8, &rest[2..]),
        "u" => {
            let (digits, rest) = rest.strip_prefix('{')?.split_once('}')?;
            let character = char::from_u32(hexadecimal(digits)?)?;
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(rest);
        }
        _ => return None,
    };
    bytes.push(byte);
    Some(rest)
}

/// A string literal for `bytes`. It has nothing that a terminal would obey.
pub fn string_literal(bytes: &[u8]) -> String {
    fn in_hexadecimal(text: &mut String, bytes: &[u8]) {
        bytes.iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' | '\r' | '\t' | '\\' | '"' => text.extend(character.escape_default()),
                _ if character.is_control() => {
                    in_hexadecimal(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes())
                }
                _ if steers_layout(character) => text.extend(character.escape_unicode()),
                _ => text.push(character),
            }
        }
        in_hexadecimal(&mut text, chunk.invalid());
    }
    text + "\""
}

/// Whether it is unseen, and breaks a line or reorders the text around it.
fn steers_layout(character: char) -> bool {
    matches!(
        character,
        '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}'
    )
}
