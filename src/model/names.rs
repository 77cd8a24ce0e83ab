//! The names that users give: which of them are one, and how a message lists them.

use std::borrow::Cow;
use std::fmt::Debug;
use std::ops::Deref;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::{Task, limits};

/// Two names are one name if this is the same for both. It is in Unicode's composed form, with plain spaces for
/// no-break ones, and without characters that take no room.
pub fn normal_form(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return name.into();
    }
    let visible = name.chars().filter(|letter| !matches!(letter, '\u{ad}' | '\u{200b}' | '\u{2060}' | '\u{feff}'));
    let spaced = visible.map(|letter| if matches!(letter, '\u{a0}' | '\u{2007}' | '\u{202f}') { ' ' } else { letter });
    spaced.nfc().collect::<String>().into()
}

/// The first few names, and how many more there are.
pub fn some_of(names: impl IntoIterator<Item: Debug>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(limits::NAMES_SHOWN).map(|name| format!("{name:?}")).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The first spelling of each name. Users get that back, and not the normal form, as their own systems may compare it.
#[derive(Clone, Default)]
pub struct Spellings(FxHashMap<String, String>);

impl Spellings {
    /// Gives the first spelling of `name`, which may be this one.
    pub fn learn(&mut self, name: &str) -> String {
        self.0.entry(normal_form(name).into()).or_insert_with(|| name.into()).clone()
    }

    /// Gives each name of the task its first spelling, which may be the task's own.
    pub fn unify(&mut self, task: &mut Task) {
        task.names().for_each(|(_, name)| drop(self.learn(name)));
        self.respell_site_names(task);
        task.after.iter_mut().chain([&mut task.id]).for_each(|id| self.respell_name(id));
        task.group.iter_mut().for_each(|group| self.respell_name(group));
    }

    /// Gives its known spelling to each name that a scenario can define.
    pub fn respell_site_names(&self, task: &mut Task) {
        let names = task.pickup.iter_mut().chain([&mut task.dropoff]).chain(&mut task.needs);
        names.for_each(|name| self.respell_name(name));
        task.shelf.iter_mut().for_each(|shelf| self.respell_name(shelf));
        task.agv.iter_mut().for_each(|agv| self.respell_name(agv));
    }

    fn respell_name<T: Deref<Target = str> + From<String>>(&self, name: &mut T) {
        if let Some(first) = self.0.get(normal_form(name).as_ref()).filter(|first| **first != **name) {
            *name = first.clone().into();
        }
    }
}
