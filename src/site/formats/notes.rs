//! What a reader has to say about a map, above all about the rules that will not be kept.

use std::collections::BTreeMap;

use crate::roadmap::{Hazard, Rule};

pub struct Notes {
    waived: Vec<Rule>,
    warnings: Vec<String>,
    /// By their words.
    repeated: BTreeMap<String, Repeated>,
}

/// What may hold for thousands of lanes, and is said once.
struct Repeated {
    first_place: String,
    others: usize,
    hazard: Option<Rule>,
}

impl Notes {
    pub fn new(waived: &[Rule]) -> Self {
        Self { waived: waived.into(), warnings: Vec::new(), repeated: BTreeMap::new() }
    }

    pub fn waives(&self, rule: Rule) -> bool {
        self.waived.contains(&rule)
    }

    pub fn warnings(&mut self) -> &mut Vec<String> {
        &mut self.warnings
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn warn_once(&mut self, place: &str, words: impl Into<String>) {
        self.repeat(place, words.into(), None);
    }

    /// For a rule that will be broken, where that may be unsafe.
    pub fn hazard(&mut self, rule: Rule, place: &str, words: impl Into<String>) {
        self.repeat(place, words.into(), Some(rule));
    }

    fn repeat(&mut self, place: &str, words: String, hazard: Option<Rule>) {
        let first = || Repeated { first_place: place.into(), others: 0, hazard };
        self.repeated.entry(words).and_modify(|known| known.others += 1).or_insert_with(first);
    }

    /// Gives the warnings and the hazards.
    pub fn finish(self) -> (Vec<String>, Vec<Hazard>) {
        let (mut warnings, mut hazards) = (self.warnings, Vec::new());
        for (words, Repeated { first_place, others, hazard }) in self.repeated {
            let others = if others > 0 { format!(" (and {others} more)") } else { String::new() };
            let cause = format!("{first_place}{others}: {words}");
            match hazard {
                Some(rule) => hazards.push(Hazard { rule, cause }),
                None => warnings.push(cause),
            }
        }
        (warnings, hazards)
    }
}
