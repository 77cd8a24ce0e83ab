//! Reading a tree with errors that name the place.

use std::fmt::Display;

use rustc_hash::FxHashSet;

use super::hint::{did_you_mean, excerpt};
use super::tree::Tree;
use crate::model::normal_form;

/// A value of a tree together with its path, such as `tasks[3].pickup`. A missing value reads as null.
#[derive(Clone)]
pub struct Field<'a> {
    pub tree: &'a Tree,
    place: String,
}

impl<'a> Field<'a> {
    pub fn root(tree: &'a Tree) -> Self {
        Self { tree, place: String::new() }
    }

    /// An error message that gives the field's path and then `cause`.
    pub fn error(&self, cause: impl Display) -> String {
        if self.place.is_empty() { cause.to_string() } else { format!("{}: {cause}", self.place) }
    }

    pub fn place(&self) -> &str {
        &self.place
    }

    /// The value, if it is written as text.
    pub fn text(&self) -> Option<&'a str> {
        if let Tree::Text(text) = self.tree { Some(text) } else { None }
    }

    pub fn get(&self, key: &str) -> Self {
        let found = match self.tree {
            Tree::Map(entries) => entries.iter().find(|(name, _)| name == key),
            _ => None,
        };
        self.child(key, found.map_or(&Tree::Null, |(_, value)| value))
    }

    fn child(&self, key: &str, tree: &'a Tree) -> Self {
        Self { tree, place: if self.place.is_empty() { key.to_owned() } else { format!("{}.{key}", self.place) } }
    }

    pub fn is_given(&self) -> bool {
        !matches!(self.tree, Tree::Null)
    }

    /// Reads the value, if there is one.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T, String>) -> Result<Option<T>, String> {
        self.is_given().then(|| read(self)).transpose()
    }

    /// The items of a list. A missing list is empty.
    pub fn items(&self) -> Result<Vec<Self>, String> {
        match self.tree {
            Tree::Null => Ok(Vec::new()),
            Tree::List(items) => {
                let field = |(index, tree)| Self { tree, place: format!("{}[{index}]", self.place) };
                Ok(items.iter().enumerate().map(field).collect())
            }
            _ => Err(self.expected("a list")),
        }
    }

    /// The entries of a map, in which no key may repeat. A missing map is empty.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>, String> {
        let entries = match self.tree {
            Tree::Null => return Ok(Vec::new()),
            Tree::Map(entries) => entries,
            _ => return Err(self.expected("a map of keys and values")),
        };
        let mut seen = FxHashSet::default();
        if let Some((key, _)) = entries.iter().find(|(key, _)| !seen.insert(normal_form(key))) {
            return Err(self.error(format!("{key:?} is given twice")));
        }
        Ok(entries.iter().map(|(key, value)| (key.as_str(), self.child(key, value))).collect())
    }

    /// Refuses a map with a key that is not `known`.
    pub fn only_keys(&self, known: &[&str]) -> Result<(), String> {
        let hinted = |key: &str| format!("{key:?}{}", did_you_mean(key, known.iter().copied()));
        let keys = self.entries()?.into_iter().map(|(key, _)| key);
        let unknown: Vec<String> = keys.filter(|key| !known.contains(key)).map(hinted).collect();
        if unknown.is_empty() {
            return Ok(());
        }
        Err(self.error(format!("unknown key {}. The keys are {}", unknown.join(", "), known.join(", "))))
    }

    /// A finite number, which may be written as text.
    pub fn number(&self) -> Result<f64, String> {
        number_in(self.tree).ok_or_else(|| self.expected("a number"))
    }

    /// Reads a list of numbers. A matrix has millions of them, so this only builds a `Field` for each if one is
    /// wrong.
    pub fn numbers(&self) -> Result<Vec<f64>, String> {
        if let Tree::List(items) = self.tree
            && let Some(numbers) = items.iter().map(number_in).collect()
        {
            return Ok(numbers);
        }
        self.items()?.iter().map(Self::number).collect()
    }

    pub fn number_within(&self, lowest: f64, highest: f64) -> Result<f64, String> {
        let value = self.number()?;
        if (lowest..=highest).contains(&value) {
            return Ok(value);
        }
        Err(self.error(format!("{value} is outside {lowest} to {highest}")))
    }

    pub fn number_or(&self, default: f64, lowest: f64, highest: f64) -> Result<f64, String> {
        if self.is_given() { self.number_within(lowest, highest) } else { Ok(default) }
    }

    pub fn whole(&self) -> Result<i64, String> {
        let whole = self.number().ok().filter(|value| value.fract() == 0.0);
        whole.map(|value| value as i64).ok_or_else(|| self.expected("a whole number"))
    }

    /// Reads a name, which is text or a whole number. A number with a fraction is refused, because the name 1.10
    /// would turn into 1.1.
    pub fn name(&self) -> Result<String, String> {
        match self.tree {
            // A string in a ROS message cannot hold a NUL character.
            Tree::Text(text) if text.contains('\0') => Err(self.error("holds a NUL character")),
            Tree::Text(text) => Ok(text.trim().to_owned()),
            Tree::Whole(value) => Ok(value.to_string()),
            Tree::Real(_) | Tree::Bool(_) => Err(self.expected("a name") + ". Put it in quotes"),
            _ => Err(self.expected("a name")),
        }
    }

    pub fn name_or_empty(&self) -> Result<String, String> {
        Ok(self.optional(Self::name)?.unwrap_or_default())
    }

    /// A list of names, or a single one.
    pub fn names(&self) -> Result<Vec<String>, String> {
        match self.tree {
            Tree::Null | Tree::List(_) => self.items()?.iter().map(Self::name).collect(),
            _ => Ok(vec![self.name()?]),
        }
    }

    /// Reads true or false, which may also be written as a number or as text. A missing value is false.
    pub fn flag(&self) -> Result<bool, String> {
        match self.tree {
            Tree::Null => Ok(false),
            Tree::Bool(value) => Ok(*value),
            Tree::Text(text) if text.eq_ignore_ascii_case("true") => Ok(true),
            Tree::Text(text) if text.eq_ignore_ascii_case("false") => Ok(false),
            _ => self.whole().map(|value| value != 0).map_err(|_| self.expected("true or false")),
        }
    }

    pub fn expected(&self, what: &str) -> String {
        let found = match self.tree {
            Tree::Null => return self.error(format!("is missing: give {what}")),
            Tree::Bool(value) => value.to_string(),
            Tree::Whole(value) => value.to_string(),
            Tree::Real(value) => value.to_string(),
            Tree::Text(text) => excerpt(text),
            Tree::List(_) => "a list".into(),
            Tree::Map(_) => "a map".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }
}

fn number_in(tree: &Tree) -> Option<f64> {
    match tree {
        Tree::Whole(value) => Some(*value as f64),
        Tree::Real(value) => Some(*value),
        Tree::Text(text) => text.trim().parse().ok(),
        _ => None,
    }
    .filter(|value| value.is_finite())
}
