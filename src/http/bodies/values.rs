//! Names and times, as clients write them.

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;
use utoipa::ToSchema;

use crate::document::excerpt;
use crate::model::{Millis, limits};

/// An error names the place, such as `after[2]`.
pub fn parse_object<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    // Otherwise serde would take a list for the values of the keys in their order.
    if !text.trim_start().starts_with('{') {
        return Err("expected a JSON object".into());
    }
    let mut json = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|cause| limits::clipped(cause.to_string()))?;
    json.end().map(|()| value).map_err(|cause| cause.to_string())
}

/// Text with no NUL character, which a ROS message could not hold.
#[derive(Clone, Default, Deserialize, Serialize, ToSchema)]
#[serde(try_from = "String")]
#[schema(pattern = r"^[^\x00]*$")]
pub struct Text(pub String);

impl TryFrom<String> for Text {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.contains('\0') { Err("a name cannot hold a NUL character") } else { Ok(Self(text)) }
    }
}

/// A name or an id. A whole number stands for its digits.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(untagged, try_from = "Value")]
pub enum Name {
    Text(Text),
    Number(Number),
}

/// Of up to 15 digits. A longer one may have been rounded on its way, so it needs quotes.
#[derive(Serialize, ToSchema)]
#[schema(minimum = -999_999_999_999_999.0, maximum = 999_999_999_999_999.0)]
pub struct Number(i64);

impl Name {
    pub fn of(name: &str) -> Self {
        Self::Text(Text(name.into()))
    }

    pub fn into_text(self) -> String {
        match self {
            Self::Text(text) => text.0,
            Self::Number(number) => number.0.to_string(),
        }
    }
}

impl TryFrom<Value> for Name {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) => text.try_into().map(Self::Text),
            other => whole_number(&other).map(|number| Self::Number(Number(number))).ok_or("expected a name in quotes"),
        }
    }
}

/// From -100 to 100.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(try_from = "Value")]
pub struct Priority(pub i32);

impl TryFrom<Value> for Priority {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let number = whole_number(&value).and_then(|number| number.try_into().ok());
        number.map(Self).ok_or_else(|| format!("expected a whole number from -{0} to {0}", limits::PRIORITY))
    }
}

/// Some JSON writers give 17 as 17.0.
fn whole_number(value: &Value) -> Option<i64> {
    value.as_f64().filter(|number| number.fract() == 0.0 && number.abs() < 1e15).map(|number| number as i64)
}

/// A list of names, or a single one.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(untagged, try_from = "Value")]
pub enum Names {
    List(Vec<Name>),
    One(Name),
}

impl Names {
    pub fn into_texts(self) -> Vec<String> {
        match self {
            Self::List(names) => names.into_iter().map(Name::into_text).collect(),
            Self::One(name) => vec![name.into_text()],
        }
    }
}

impl TryFrom<Value> for Names {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::Array(names) => names.into_iter().map(Name::try_from).collect::<Result<_, _>>().map(Self::List),
            name => name.try_into().map(Self::One),
        }
    }
}

/// A time on the ROS clock, in RFC 3339. A simulated clock starts at 1970-01-01T00:00:00Z.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(try_from = "String")]
#[schema(value_type = String, format = DateTime)]
pub struct Date(pub Millis);

impl std::fmt::Display for Date {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let beyond = if self.0 < Millis::ZERO { Timestamp::UNIX_EPOCH } else { Timestamp::MAX };
        write!(formatter, "{:.3}", Timestamp::from_millisecond(self.0.0).unwrap_or(beyond))
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let wrong =
            |_| format!("{} is no RFC 3339 time with its offset, such as 2026-03-04T08:30:00+01:00", excerpt(&text));
        text.parse().map(|time: Timestamp| Self(Millis(time.as_millisecond()))).map_err(wrong)
    }
}

/// A number of seconds from when the request first comes, or a time in RFC 3339.
#[derive(Clone, Copy, Deserialize, Serialize, ToSchema)]
#[serde(untagged, try_from = "Value")]
pub enum Time {
    Seconds(f64),
    Date(Date),
}

impl Time {
    pub fn millis(self) -> Millis {
        match self {
            Self::Seconds(seconds) => Millis::from_seconds(seconds),
            Self::Date(Date(time)) => time,
        }
    }
}

impl TryFrom<Value> for Time {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::String(text) => text.try_into().map(Self::Date),
            other => other.as_f64().map(Self::Seconds).ok_or("expected seconds from now, or an RFC 3339 time".into()),
        }
    }
}
