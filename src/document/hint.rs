//! Pieces of error messages.

/// The head of a user's text, in quotes.
pub fn excerpt(text: &str) -> String {
    format!("{:?}", text.chars().take(60).collect::<String>())
}

/// The first hundred names, each as an excerpt.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().take(100).map(excerpt).collect::<Vec<_>>().join(", ")
}

/// A hint to append to an error, which suggests the known name that is closest to `wanted`. It is empty if none is
/// close.
pub fn did_you_mean<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_COMPARED: usize = 2_000;
    let wanted = wanted.to_lowercase();
    let tolerated = (wanted.len() / 3).min(2);
    let near = known.into_iter().take(MOST_COMPARED).filter(|name| name.len().abs_diff(wanted.len()) <= tolerated);
    match near.map(|name| (strsim::damerau_levenshtein(&wanted, &name.to_lowercase()), name)).min() {
        Some((edits, name)) if edits <= tolerated => format!(" (did you mean {name:?}?)"),
        _ => String::new(),
    }
}
