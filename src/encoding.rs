//! How a file is saved: the one place where bytes become text, and text bytes again.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

/// The text, with its byte-order mark and its line endings as they are.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<(String, Encoding), String> {
    // Without a mark, UTF-16 shows in the zero half of each ASCII character.
    let zeros = |parity: usize| {
        bytes.iter().take(4096).skip(parity).step_by(2).filter(|&&byte| byte == 0).count()
    };
    let is_mostly = |count: usize| count > 0 && 4 * count >= bytes.len().min(4096) / 2;
    match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("it is in UTF-32; save it as UTF-8".into()),
        [0xFF, 0xFE, ..] => utf16(&bytes, Encoding::Utf16Le),
        [0xFE, 0xFF, ..] => utf16(&bytes, Encoding::Utf16Be),
        _ if is_mostly(zeros(0)) && is_mostly(zeros(1)) => Err("it is not text in UTF-8 or UTF-16".into()),
        _ if is_mostly(zeros(1)) => utf16(&bytes, Encoding::Utf16Le),
        _ if is_mostly(zeros(0)) => utf16(&bytes, Encoding::Utf16Be),
        _ => String::from_utf8(bytes).map(|text| (text, Encoding::Utf8)).map_err(|error| {
            let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
            format!(
                "the byte 0x{:02X} on line {line} is not UTF-8. The file may be in a legacy code page such as \
                 Windows-1252; save it as UTF-8",
                rest[0]
            )
        }),
    }
}

fn utf16(bytes: &[u8], encoding: Encoding) -> Result<(String, Encoding), String> {
    let unit = if encoding == Encoding::Utf16Le { u16::from_le_bytes } else { u16::from_be_bytes };
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> =
        char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    text.ok()
        .filter(|_| odd.is_empty())
        .map(|text| (text, encoding))
        .ok_or_else(|| "it starts as UTF-16, but is not valid UTF-16; save it as UTF-8".into())
}

#[cfg(feature = "cli")]
impl Encoding {
    pub(crate) fn encode(self, text: String) -> Vec<u8> {
        match self {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// The one that most lines of `text` have, if any has one.
#[cfg(feature = "cli")]
pub(crate) fn line_ending(text: &str) -> Option<&'static str> {
    let count = |ending| text.matches(ending).count();
    let both = count("\r\n");
    let counts = [("\r", count("\r") - both), ("\r\n", both), ("\n", count("\n") - both)];
    counts.into_iter().filter(|it| it.1 > 0).max_by_key(|it| it.1).map(|it| it.0)
}
