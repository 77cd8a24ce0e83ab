//! What a node declares of a parameter: its type, its default, and the values that it takes.

use r2r::ParameterValue;
use r2r::rcl_interfaces::msg::{FloatingPointRange, IntegerRange, ParameterDescriptor};

use super::values::{show, to_message};

/// A parameter's type, with its default and what it may be.
#[derive(Clone, Copy)]
pub enum Kind {
    Flag(bool),
    Text(&'static str),
    /// The first is the default.
    Choice(&'static [&'static str]),
    Number {
        default: f64,
        least: f64,
        most: f64,
    },
    Whole {
        default: i64,
        least: i64,
        most: i64,
    },
}

#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: &'static str,
    pub kind: Kind,
    pub description: &'static str,
    /// Whether it can change while the node runs.
    pub is_live: bool,
    usual_range: Option<(f64, f64)>,
}

impl Parameter {
    pub const fn fixed(name: &'static str, kind: Kind, description: &'static str) -> Self {
        Self { name, kind, description, is_live: false, usual_range: None }
    }

    pub const fn live(name: &'static str, kind: Kind, description: &'static str) -> Self {
        Self { name, kind, description, is_live: true, usual_range: None }
    }

    /// The range to describe, from which rqt makes its slider. Values outside it are still taken.
    pub const fn usually(self, least: f64, most: f64) -> Self {
        Self { usual_range: Some((least, most)), ..self }
    }

    pub fn default(&self) -> ParameterValue {
        match self.kind {
            Kind::Flag(default) => ParameterValue::Bool(default),
            Kind::Text(default) => ParameterValue::String(default.into()),
            Kind::Choice(choices) => ParameterValue::String(choices[0].into()),
            Kind::Number { default, .. } => ParameterValue::Double(default),
            Kind::Whole { default, .. } => ParameterValue::Integer(default),
        }
    }

    /// A whole number will do for a float, and for text, as an AGV may be called 7.
    pub fn checked(&self, value: ParameterValue) -> Result<ParameterValue, String> {
        use ParameterValue::{Bool, Double, Integer, String};
        match (self.kind, value) {
            (Kind::Flag(_), value @ Bool(_)) | (Kind::Text(_), value @ String(_)) => Ok(value),
            (Kind::Text(_), Integer(number)) => Ok(String(number.to_string())),
            (Kind::Choice(choices), String(text)) if choices.contains(&text.as_str()) => Ok(String(text)),
            (Kind::Number { .. }, Integer(number)) => self.checked(Double(number as f64)),
            (Kind::Number { least, most, .. }, Double(number)) if (least..=most).contains(&number) => {
                Ok(Double(number))
            }
            (Kind::Whole { least, most, .. }, Integer(number)) if (least..=most).contains(&number) => {
                Ok(Integer(number))
            }
            (_, value) => {
                Err(format!("parameter {} must be {}, and is {}", self.name, self.constraint(), show(&value)))
            }
        }
    }

    fn constraint(&self) -> String {
        match self.kind {
            Kind::Flag(_) => "true or false".into(),
            Kind::Text(_) => "text".into(),
            Kind::Choice(choices) => choices.join(" or "),
            Kind::Number { least, most, .. } => format!("a number from {least} to {most}"),
            Kind::Whole { least, most, .. } => format!("a whole number from {least} to {most}"),
        }
    }

    /// The described range always includes the present value, or rqt would show another and then set that.
    pub fn descriptor(&self, value: &ParameterValue) -> ParameterDescriptor {
        let value = to_message(value);
        let mut descriptor = ParameterDescriptor {
            name: self.name.into(),
            type_: value.type_,
            description: self.description.into(),
            read_only: !self.is_live,
            ..ParameterDescriptor::default()
        };
        match self.kind {
            Kind::Choice(_) => descriptor.additional_constraints = self.constraint(),
            Kind::Number { least, most, .. } => {
                let (least, most) = self.usual_range.unwrap_or((least, most));
                descriptor.floating_point_range.push(FloatingPointRange {
                    from_value: least.min(value.double_value),
                    to_value: most.max(value.double_value),
                    step: 0.0,
                });
            }
            Kind::Whole { least, most, .. } => {
                let (least, most) = self.usual_range.map_or((least, most), |(least, most)| (least as i64, most as i64));
                descriptor.integer_range.push(IntegerRange {
                    from_value: least.min(value.integer_value),
                    to_value: most.max(value.integer_value),
                    step: 1,
                });
            }
            Kind::Flag(_) | Kind::Text(_) => {}
        }
        if self.usual_range.is_some() {
            descriptor.additional_constraints = format!("The range is the usual one. It takes {}.", self.constraint());
        }
        descriptor
    }
}
