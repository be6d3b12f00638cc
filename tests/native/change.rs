//! Arrays are changed in place, and a change that keeps copying is named.

use crate::session;
use lambda_md::{Compilation, Limits};

const SOURCE: &str = "
def swap {n : Nat} (a : Array Int n) (i j : Fin n) = set (set a i (get a j)) j (get a i)
def numbers (n : Nat) : Array Int n = build n (\\i. toInt (toNat i))
def rotate (n : Nat) = fold (n + 1) (numbers (n + 1)) (\\i a. swap a i (wrap 0))
def diagonal (n : Nat) = fold n (build n (\\_. numbers n)) (\\i m. update m i (\\r. set r i 7))
def keeping (n : Nat) =
  let a = numbers n in fold n 0 (\\i sum. sum + get (set a i 1) i + get a i)
";

fn copies(term: &str, way: Compilation) -> (String, Vec<String>) {
    let mut session = session(SOURCE, way);
    let result = session.eval(term, &Limits::default()).unwrap().text().to_owned();
    let notes = session.take_native_notes();
    let copying = notes.iter().filter(|note| note.is_about_copying());
    (result, copying.map(|note| note.place().unwrap().to_owned()).collect())
}

#[test]
fn an_element_may_be_the_size_or_the_index() {
    let text = r"def longer {n : Nat} (a : Array Nat n) = push a n
        def fixed {n : Nat} (a : Array (Fin n) n) (i : Fin n) = set a i i";
    for way in [Compilation::Never, Compilation::AtOnce] {
        let mut session = session(text, way);
        for (term, wanted) in
            [("get (longer [7, 7]) 2", "2"), ("toNat (get (fixed [0, 0] 1) 1)", "1")]
        {
            assert_eq!(session.eval(term, &Limits::default()).unwrap().text(), wanted);
        }
    }
}

#[test]
fn only_an_array_that_is_still_needed_is_copied() {
    for way in [Compilation::Never, Compilation::AtOnce] {
        assert_eq!(copies("get (rotate 3000) 0", way), ("3000".into(), vec![]));
        assert_eq!(copies("get (get (diagonal 1000) 5) 5", way), ("7".into(), vec![]));
        let (result, places) = copies("keeping 3000", way);
        assert_eq!(result, "4501500");
        assert!(matches!(&places[..], [place] if place.ends_with("7:53")), "{places:?}");
    }
}
