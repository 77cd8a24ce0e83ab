//! A task list in JSON, JSON Lines or YAML.

use rustc_hash::FxHashMap;

use super::format::ListFormat;
use super::moment::Decimal;
use super::record::Records;
use crate::document::{Field, Tree, listed};
use crate::input::findings::Findings;

/// Whether the first line is a whole task by itself.
pub fn is_json_lines(text: &str) -> bool {
    let mut lines = text.trim().lines();
    let first = lines.next().filter(|line| line.starts_with('{')).and_then(|line| Tree::parse_line(line).ok());
    let has_more = lines.next().is_some();
    first.is_some_and(|tree| !Field::root(&tree).get("tasks").is_given() && (has_more || !holds_a_list(&tree)))
}

/// No value of a task is a list of maps, however deep it lies.
fn holds_a_list(tree: &Tree) -> bool {
    match tree {
        Tree::Map(entries) => entries.iter().any(|(_, value)| holds_a_list(value)),
        Tree::List(items) => items.iter().any(|item| matches!(item, Tree::Map(_))),
        _ => false,
    }
}

pub fn read_lines(text: &str, findings: &mut Findings) -> Records {
    let mut records = Records { decimal: Decimal::Unknown, ..Records::default() };
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
        match findings.ok_or_note(Tree::parse_line(line).map_err(|cause| format!("line {number}: {cause}"))) {
            Some(task) => records.rows.push((format!("line {number}"), task)),
            None => records.has_gaps = true,
        }
    }
    records
}

/// The document is a list, or has one under `tasks`.
pub fn read_document(text: &str, findings: &mut Findings) -> Option<Records> {
    let tree = findings.ok_or_note(Tree::parse(text))?;
    let root = Field::root(&tree);
    if !matches!(tree, Tree::Map(_)) {
        return Some(read_items(&root, findings));
    }
    let keys: Vec<&str> = findings.ok_or_note(root.entries())?.into_iter().map(|(key, _)| key).collect();
    if !keys.contains(&"tasks") {
        let found = if keys.is_empty() { "It has no keys".into() } else { format!("Its keys are {}", listed(keys)) };
        findings.problem(format!("is no list of tasks, and has none under the key \"tasks\". {found}"));
        return None;
    }
    Some(read_items(&root.get("tasks"), findings))
}

pub fn read_items(list: &Field, findings: &mut Findings) -> Records {
    let items = findings.ok_or_note(list.items());
    let rows = items.iter().flatten().map(|item| (item.place().to_owned(), item.tree.clone())).collect();
    Records { rows, decimal: Decimal::Unknown, has_gaps: items.is_none(), has_unit: false }
}

/// Turns a system's own keys into task keys. An unknown key stays, and is an error in each task that has it.
pub fn rename_keys(records: &mut Records, format: &ListFormat) {
    let new_name = |name: &String| (!format.ignores(name)).then(|| format.key_of(name).unwrap_or(name).to_owned());
    let mut new_names = FxHashMap::default();
    for (_, task) in &mut records.rows {
        let Tree::Map(entries) = task else { continue };
        let renamed = |(name, value)| Some((new_names.entry(name).or_insert_with_key(new_name).clone()?, value));
        *entries = std::mem::take(entries).into_iter().filter_map(renamed).collect();
    }
}
