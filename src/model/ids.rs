//! The ids that users give to things. Each kind has its own type, so that one cannot stand in for another.

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;

use derive_more::{Deref, Display, From};
use serde::{Deserialize, Serialize};

macro_rules! text_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[derive(Deref, Display, From)]
        #[deref(forward)]
        #[from(&str, String)]
        pub struct $name(Arc<str>);

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl PartialEq<&str> for $name {
            fn eq(&self, text: &&str) -> bool {
                *self.0 == **text
            }
        }

        /// Quotes and escapes the id, which is how messages show it.
        impl fmt::Debug for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.0, formatter)
            }
        }
    };
}

text_id!(
    /// Names a task. It is free to be used again once that task has ended and is forgotten.
    TaskId
);
text_id!(
    /// Names an AGV.
    AgvId
);
text_id!(
    /// Names a group of tasks, such as the load of one truck.
    GroupId
);
text_id!(
    /// Names a shelf.
    ShelfId
);
text_id!(
    /// Lets a client tell which answers belong to its request.
    RequestId
);

/// Messages and files write "none" as empty text. This converts at those borders, also as `#[serde(with)]`.
pub mod empty_as_none {
    use std::ops::Deref;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn read<T: From<String>>(text: String) -> Option<T> {
        (!text.is_empty()).then(|| text.into())
    }

    pub fn write<T: Deref<Target = str>>(name: &Option<T>) -> &str {
        name.as_deref().unwrap_or_default()
    }

    pub fn deserialize<'de, T: From<String>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
        String::deserialize(deserializer).map(read)
    }

    pub fn serialize<T: Deref<Target = str>, S: Serializer>(
        name: &Option<T>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(write(name))
    }
}
