//! Numbers and letters that lie flat, made of seven bars each. A texture would need a file beside the world.

use super::sdf::{Colour, Parts, Solid};

/// The centre of each bar, in bar lengths, and whether it is upright: from the top clockwise, and then the middle.
const BARS: [(f64, f64, bool); 7] = [
    (0.0, 1.0, false),
    (0.5, 0.5, true),
    (0.5, -0.5, true),
    (0.0, -1.0, false),
    (-0.5, -0.5, true),
    (-0.5, 0.5, true),
    (0.0, 0.0, false),
];
const THICKNESS: f64 = 0.32;
const PITCH: f64 = 1.7;

fn bars_of(character: char) -> &'static [usize] {
    match character {
        '0' => &[0, 1, 2, 3, 4, 5],
        '1' => &[1, 2],
        '2' => &[0, 1, 3, 4, 6],
        '3' => &[0, 1, 2, 3, 6],
        '4' => &[1, 2, 5, 6],
        '5' => &[0, 2, 3, 5, 6],
        '6' => &[0, 2, 3, 4, 5, 6],
        '7' => &[0, 1, 2],
        '8' => &[0, 1, 2, 3, 4, 5, 6],
        '9' => &[0, 1, 2, 3, 5, 6],
        'C' => &[0, 3, 4, 5],
        'P' => &[0, 1, 4, 5, 6],
        _ => &[],
    }
}

/// Writes `text` into a square whose side is `size`. It reads along x.
pub fn write(parts: &mut Parts, text: &str, [x, y, z]: [f64; 3], size: f64, colour: Colour) {
    let characters = text.len() as f64;
    let bar = size / (2.0 + THICKNESS).max(PITCH * characters);
    for (place, character) in text.chars().enumerate() {
        let middle = (place as f64 - (characters - 1.0) / 2.0) * PITCH - if character == '1' { 0.5 } else { 0.0 };
        for (across, up, is_upright) in bars_of(character).iter().map(|&number| BARS[number]) {
            let (long, short) = (bar * (1.0 + THICKNESS), bar * THICKNESS);
            let size = if is_upright { [short, long, 0.004] } else { [long, short, 0.004] };
            parts.show(&Solid::cuboid([x + bar * (middle + across), y + bar * up, z], size, 0.0), colour);
        }
    }
}

/// The number that each name ends in, if that tells them all apart. Otherwise they are counted from 1.
pub fn numbers<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> Vec<String> {
    let count = names.len();
    let ending = |name: &'a str| &name[name.trim_end_matches(|character: char| character.is_ascii_digit()).len()..];
    let endings: Vec<&str> = names.map(ending).filter(|ending| (1..=4).contains(&ending.len())).collect();
    if endings.iter().collect::<rustc_hash::FxHashSet<_>>().len() == count {
        endings.into_iter().map(String::from).collect()
    } else {
        (1..=count).map(|number| number.to_string()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_own_numbers_only_if_those_tell_them_apart() {
        assert_eq!(numbers(["agv7", "agv12"].into_iter()), ["7", "12"]);
        assert_eq!(numbers(["east7", "west7"].into_iter()), ["1", "2"]);
        assert_eq!(numbers(["agv7", "bert"].into_iter()), ["1", "2"]);
    }
}
