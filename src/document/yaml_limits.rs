//! Refuses YAML that is small, but would take a long time or much memory to parse.
//!
//! `serde_yaml` scans a whole document before it looks at its depth, in a time that is quadratic in that depth. It also
//! copies what each alias stands for. So this looks at the events first, and stops as soon as a limit is passed.

use rustc_hash::FxHashMap;

use super::yaml_events::{Anchor, Event, Events};

/// As in `serde_yaml`.
const DEEPEST: usize = 128;
/// About what a value takes in memory, besides its text.
const VALUE_BYTES: usize = 32;
const ENDLESS: usize = usize::MAX / 2;

/// Text that is no YAML passes, so that `serde_yaml` says what is wrong with it.
pub fn check(text: &str) -> Result<(), String> {
    let may_have_aliases = text.contains('&') && text.contains('*');
    if !may_have_aliases && text.matches(['[', '{']).nth(DEEPEST).is_none() {
        return Ok(());
    }
    // This leaves room for a few shared defaults in each task of a long list.
    let most_copied = (32 << 20) + 8 * text.len().min(16 << 20);
    let mut sizes = Sizes::default();
    for (event, line) in Events::of(text) {
        sizes.count(event);
        if sizes.open.len() > DEEPEST {
            return Err(format!("line {line}: lists and maps are nested more than {DEEPEST} deep"));
        }
        if sizes.copied > most_copied {
            return Err(format!("line {line}: its aliases repeat more than the limit of {} MB", most_copied >> 20));
        }
    }
    Ok(())
}

/// In bytes of memory, with every alias written out.
#[derive(Default)]
struct Sizes {
    total: usize,
    copied: usize,
    by_anchor: FxHashMap<Vec<u8>, usize>,
    /// For each list or map that has not ended yet, its anchor and the total at its start.
    open: Vec<(Anchor, usize)>,
}

impl Sizes {
    fn count(&mut self, event: Event) {
        match event {
            Event::Scalar { anchor, bytes } => {
                let size = VALUE_BYTES + bytes;
                self.total += size;
                self.by_anchor.extend(anchor.map(|anchor| (anchor, size)));
            }
            Event::Start(anchor) => {
                // An alias within the value that it names has no end.
                self.by_anchor.extend(anchor.clone().map(|anchor| (anchor, ENDLESS)));
                self.open.push((anchor, self.total));
                self.total += VALUE_BYTES;
            }
            Event::End => {
                // If the anchor was used again within this value, the later use is the one that counts.
                if let Some((Some(anchor), start)) = self.open.pop()
                    && let Some(size) = self.by_anchor.get_mut(&anchor).filter(|size| **size == ENDLESS)
                {
                    *size = self.total - start;
                }
            }
            Event::Alias(anchor) => {
                let size = anchor.and_then(|anchor| self.by_anchor.get(&anchor)).copied().unwrap_or(0);
                self.total += size;
                self.copied += size;
            }
            Event::Other => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::document::Tree;

    #[test]
    fn a_long_value_cannot_be_repeated_without_bound() {
        let values = ["x".repeat(5_000), format!("0.{}1", "0".repeat(5_000)), format!("[{}]", "1,".repeat(500))];
        for value in values {
            let text = |times: usize| format!("a: &a {value}\nb: [{}]", "*a,".repeat(times));
            assert!(Tree::parse(&text(100)).is_ok());
            assert!(Tree::parse(&text(20_000)).unwrap_err().contains("line 2: its aliases repeat more than"));
        }
        assert!(Tree::parse("a: &a [1, *a]").unwrap_err().contains("its aliases repeat"));
        assert!(Tree::parse("a: [&a !b, *a").unwrap_err().contains("is not valid YAML"));
    }

    #[test]
    fn brackets_in_quotes_and_comments_neither_hide_nor_add_nesting() {
        for hidden in ["[\"]\",", "[']',", "[ # ]\n", "{\"}\": "] {
            for head in ["a: ", ""] {
                let refusal = Tree::parse(&format!("{head}{}", hidden.repeat(100_000))).unwrap_err();
                assert!(refusal.contains("nested more than 128 deep"), "{refusal}");
            }
        }
        assert!(Tree::parse(&format!("a: \"{0}\" # {0}", "[".repeat(5_000))).is_ok());
    }
}
