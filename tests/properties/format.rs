//! The formatter, on programs whose spaces have been scrambled and filled with comments.

use crate::harness::{ensure, every_form, for_all};
use crate::surface::describe;
use lmd_reference::internal::Random;
use lmd_surface::{DEFAULT_MAX_NESTING, Parser, Style, format, print_item};

/// Each item as the printer gives it, which shows its whole tree. `None` if one does not parse.
fn trees(text: &str) -> Option<Vec<String>> {
    let mut parser = Parser::new(text);
    let printed = || {
        parser
            .next_item()
            .map(|item| Some(print_item(parser.tree(), &item.ok()?, Style::default())))
    };
    std::iter::from_fn(printed).collect()
}

fn scrambled(text: &str, random: &mut Random) -> String {
    let gaps = [
        "  ",
        "\t",
        "\n",
        "\n\n\n   ",
        " -- one\n",
        "\n-- two\n",
        " {- {- 3 -} -} ",
        "\n{- four\n-}",
        " --\n\n",
    ];
    let (often, mut result) = (random.one_of(&[0, 2, 10, 60]), String::new());
    for character in text.chars() {
        if " ()[]{},".contains(character) && random.chance(often) {
            result += random.one_of(&gaps);
        }
        result.push(character);
    }
    result
}

/// Whether `text` parses. If so, this checks what the formatter promises.
fn holds(text: &str) -> Result<bool, String> {
    let (Some(before), Ok(once)) = (trees(text), format(text, DEFAULT_MAX_NESTING)) else {
        return Ok(false);
    };
    let visible = |text: &str| text.split_whitespace().collect::<String>();
    let twice = format(&once, DEFAULT_MAX_NESTING).ok();
    match () {
        () if trees(&once) != Some(before) => Err("the tree has changed".into()),
        () if visible(&once) != visible(text) => Err("a comment or a token has changed".into()),
        () if twice.as_ref() != Some(&once) => {
            Err(format!("a second pass gives\n{}", twice.unwrap_or_default()))
        }
        () => Ok(true),
    }
    .map_err(|why: String| format!("{text}\nbecomes\n{once}\nand {why}"))
}

#[test]
fn on_random_terms_it_keeps_the_tree_and_the_comments_and_settles() {
    for_all(every_form(), |case| {
        let outcome =
            holds(&scrambled(&format!("#check {}", describe(&case.judgment)), &mut case.random));
        ensure!(outcome.is_ok(), "{}", outcome.unwrap_err());
        case.note(if outcome == Ok(true) { "parses" } else { "does not parse" });
        Ok(())
    })
    .require(&[("parses", 95.0)]);
}

#[test]
fn so_it_does_on_every_item_of_the_tests_and_examples() {
    let (root, mut random, mut count) =
        (std::path::Path::new(env!("CARGO_MANIFEST_DIR")), Random(1), 0);
    for folder in ["examples", "std", "tests/ui", "tests/conformance"] {
        for entry in root.join(folder).read_dir().unwrap() {
            let text = std::fs::read_to_string(entry.unwrap().path()).unwrap_or_default();
            holds(&text).unwrap_or_else(|why| panic!("{why}"));
            let mut parser = Parser::new(&text);
            for span in std::iter::from_fn(|| parser.next_item()).flatten().map(|item| item.span) {
                for _ in 0..4 {
                    let item =
                        scrambled(&text[span.start as usize..span.end as usize], &mut random);
                    count += usize::from(holds(&item).unwrap_or_else(|why| panic!("{why}")));
                }
            }
        }
    }
    assert!(count > 3000, "{count}");
}
