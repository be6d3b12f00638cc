//! Any bytes parse or give an error, and what parses prints as text that parses to the same.
//! The formatter keeps every token and comment, and settles.
#![no_main]

use lambda_md::Source;
use lmd_surface::{Parser, Style, print_item};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::from_reader("fuzz", bytes) else { return };
    let format = |text: &str| lmd_surface::format(text, lmd_surface::DEFAULT_MAX_NESTING).ok();
    if let Some(once) = format(source.text()) {
        let visible = |text: &str| text.replace(|c: char| c.is_whitespace() || c == '\u{FEFF}', "");
        assert_eq!(visible(&once), visible(source.text()));
        assert_eq!(format(&once), Some(once));
    }
    let mut parser = Parser::new(source.text());
    while let Some(parsed) = parser.next_item() {
        match parsed {
            Ok(item) => {
                let flat = Style { unicode: bytes.len() % 2 == 0, width: None };
                let text = print_item(parser.tree(), &item, Style { width: Some(40), ..flat });
                let mut again = Parser::new(&text);
                let reread = again
                    .next_item()
                    .expect("an item")
                    .unwrap_or_else(|error| panic!("{text}: {error:?}"));

                // In the paper's notation `M @a` is `M a`, which only elaboration tells apart.
                if !flat.unicode {
                    assert_eq!(
                        print_item(again.tree(), &reread, flat),
                        print_item(parser.tree(), &item, flat)
                    );
                }
            }
            Err(error) => assert!(
                source.text().get(error.span.start as usize..error.span.end as usize).is_some()
            ),
        }
    }
});
