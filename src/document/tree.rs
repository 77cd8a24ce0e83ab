//! YAML and JSON as one tree. The only file that calls `serde_yaml`.

use std::fmt;

use rustc_hash::FxHashSet;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::yaml_limits;

/// A parsed document. Unlike the value types of the parsers, it keeps repeated keys, so that they can be reported.
#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Null,
    Bool(bool),
    Whole(i64),
    Real(f64),
    Text(String),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
}

impl Tree {
    pub fn parse(text: &str) -> Result<Self, String> {
        if !text.trim_start().starts_with(['{', '[']) {
            yaml_limits::check(text)?;
            return serde_yaml::from_str(text).map_err(|error| format!("is not valid YAML: {error}"));
        }
        // Text that is not valid JSON gets a second try as YAML. YAML can start with a bracket too, and it accepts
        // JSON that has comments or trailing commas.
        serde_json::from_str(text).or_else(|error| {
            yaml_limits::check(text)?;
            serde_yaml::from_str(text).map_err(|_| format!("is not valid JSON: {error}"))
        })
    }

    /// Parses one line of JSON Lines.
    pub fn parse_line(line: &str) -> Result<Self, String> {
        serde_json::from_str(line).map_err(|error| format!("is not valid JSON: {error}").replace("line 1 ", ""))
    }
}

pub fn write_yaml(value: &serde_json::Value) -> String {
    serde_yaml::to_string(value).expect("any JSON value is also YAML")
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("text, a number, a list or a map")
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_none<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Tree, E> {
        Ok(Tree::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Tree, E> {
        Ok(Tree::Whole(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Tree, E> {
        self.visit_u128(value.into())
    }

    fn visit_u128<E>(self, value: u128) -> Result<Tree, E> {
        Ok(i64::try_from(value).map_or_else(|_| Tree::Text(value.to_string()), Tree::Whole))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Tree, E> {
        Ok(Tree::Real(value))
    }

    fn visit_str<E>(self, value: &str) -> Result<Tree, E> {
        Ok(Tree::Text(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, access: A) -> Result<Tree, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(access)).map(Tree::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Tree, A::Error> {
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        while let Some((key, value)) = access.next_entry::<String, Tree>()? {
            match value {
                Tree::Map(defaults) if key == "<<" => merged.extend(defaults),
                value => entries.push((key, value)),
            }
        }
        if !merged.is_empty() {
            let own: FxHashSet<&String> = entries.iter().map(|(key, _)| key).collect();
            merged.retain(|(key, _)| !own.contains(key));
            entries.extend(merged);
        }
        Ok(Tree::Map(entries))
    }
}
