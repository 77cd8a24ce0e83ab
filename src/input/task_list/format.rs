//! What a user can say about how a task list is written.

use std::str::FromStr;

use super::keys::TASK_KEYS;
use crate::document::{Encoding, Field, did_you_mean};

/// Stands in place of a task key, for a column that is not to be read.
pub const IGNORE: &str = "ignore";

#[derive(Clone, Debug, Default)]
pub struct ListFormat {
    pub columns: Vec<Mapping>,
    pub encoding: Option<Encoding>,
    /// Of a workbook.
    pub sheet: Option<String>,
    pub channel: Channel,
}

/// How a list has come, which decides how its user can say more about it.
#[derive(Clone, Copy, Debug, Default)]
pub enum Channel {
    #[default]
    Command,
    Upload,
}

impl Channel {
    pub(super) fn how_to_map(self) -> &'static str {
        match self {
            Self::Command => "Say what a column holds with --column 'HEADING=KEY'",
            Self::Upload => "Say what a column holds with the option columns, as HEADING=KEY",
        }
    }

    pub(super) fn how_to_decode(self) -> &'static str {
        match self {
            Self::Command => "Save it as UTF-8, or name its encoding, as in --encoding windows-1252",
            Self::Upload => "Save it as UTF-8, or give the option encoding, such as windows-1252",
        }
    }

    pub(super) fn how_to_choose_a_sheet(self) -> &'static str {
        match self {
            Self::Command => "Choose one with --sheet",
            Self::Upload => "Choose one with the option sheet",
        }
    }
}

/// A heading, and the task key that its column holds. With no key, the column is skipped without a warning.
#[derive(Clone, Debug)]
pub struct Mapping {
    pub heading: String,
    pub key: Option<&'static str>,
}

impl Mapping {
    fn new(heading: &str, key: &str) -> Result<Self, String> {
        let key = key.trim().to_lowercase();
        let known = TASK_KEYS.into_iter().find(|known| *known == key);
        if known.is_none() && key != IGNORE {
            let hint = did_you_mean(&key, TASK_KEYS);
            return Err(format!("{key:?} is no task key{hint}. Give one of {}, or {IGNORE}", TASK_KEYS.join(", ")));
        }
        Ok(Self { heading: heading.trim().into(), key: known })
    }
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (heading, key) = text.rsplit_once('=').ok_or("expected HEADING=KEY, such as Von=pickup")?;
        Self::new(heading, key)
    }
}

impl ListFormat {
    /// Reads a scenario's `task_list`.
    pub fn read(field: &Field) -> Result<Self, String> {
        field.only_keys(&["columns", "encoding", "sheet"])?;
        let mapping = |(heading, key): (&str, Field)| Mapping::new(heading, &key.name()?).map_err(|why| key.error(why));
        let encoding = |name: &Field| name.name()?.parse().map_err(|cause: String| name.error(cause));
        Ok(Self {
            columns: field.get("columns").entries()?.into_iter().map(mapping).collect::<Result<_, _>>()?,
            encoding: field.get("encoding").optional(encoding)?,
            sheet: field.get("sheet").optional(Field::name)?,
            channel: Channel::Command,
        })
    }

    /// Takes from `fallback` what this one leaves open.
    pub fn or(mut self, fallback: Self) -> Self {
        self.columns.extend(fallback.columns);
        Self { encoding: self.encoding.or(fallback.encoding), sheet: self.sheet.or(fallback.sheet), ..self }
    }
}
