//! The order of a building's levels, from the lowest up.

use std::collections::BTreeSet;

use crate::document::Field;

const BELOW_GROUND: [&str; 7] = ["b", "basement", "ug", "u", "lg", "p", "cellar"];
const GROUND: [&str; 6] = ["g", "gf", "eg", "ground", "groundfloor", "lobby"];

/// Sorts by `elevation` if all levels have one, and else by what their names tell: B2, B1, G, L1, L2, L10.
/// Gives false, and leaves the order of the file, if they do not tell.
pub fn sort(levels: &mut [(&str, Field)]) -> bool {
    for by_elevation in [true, false] {
        let height = |(name, level): &(&str, Field)| match by_elevation {
            true => level.get("elevation").number().ok().map(|metres| (metres * 1e3) as i64),
            false => storey(name),
        };
        if levels.iter().filter_map(height).collect::<BTreeSet<_>>().len() == levels.len() {
            levels.sort_by_key(height);
            return true;
        }
    }
    false
}

fn storey(name: &str) -> Option<i64> {
    let word: String = name.chars().filter(|sign| sign.is_alphabetic()).flat_map(char::to_lowercase).collect();
    let mut numbers = name.split(|sign: char| !sign.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let is_below_ground = BELOW_GROUND.contains(&word.as_str()) || name.starts_with('-');
    match (numbers.next(), numbers.next()) {
        (None, _) if is_below_ground => Some(-1),
        (None, _) => GROUND.contains(&word.as_str()).then_some(0),
        (Some(digits), None) => digits.parse().ok().map(|number: i64| if is_below_ground { -number } else { number }),
        (Some(_), Some(_)) => None,
    }
}
