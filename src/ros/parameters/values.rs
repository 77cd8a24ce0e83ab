//! A parameter's value, as a message and as text.

use r2r::ParameterValue;
use r2r::rcl_interfaces::msg;

// The type numbers are those of `rcl_interfaces/ParameterType`.
pub fn to_message(value: &ParameterValue) -> msg::ParameterValue {
    let unset = msg::ParameterValue::default();
    match value.clone() {
        ParameterValue::Bool(bool_value) => msg::ParameterValue { type_: 1, bool_value, ..unset },
        ParameterValue::Integer(integer_value) => msg::ParameterValue { type_: 2, integer_value, ..unset },
        ParameterValue::Double(double_value) => msg::ParameterValue { type_: 3, double_value, ..unset },
        ParameterValue::String(string_value) => msg::ParameterValue { type_: 4, string_value, ..unset },
        _ => unset,
    }
}

pub fn from_message(value: &msg::ParameterValue) -> ParameterValue {
    match value.type_ {
        1 => ParameterValue::Bool(value.bool_value),
        2 => ParameterValue::Integer(value.integer_value),
        3 => ParameterValue::Double(value.double_value),
        4 => ParameterValue::String(value.string_value.clone()),
        _ => ParameterValue::NotSet,
    }
}

pub fn show(value: &ParameterValue) -> String {
    match value {
        ParameterValue::Bool(value) => value.to_string(),
        ParameterValue::Integer(value) => value.to_string(),
        ParameterValue::Double(value) => value.to_string(),
        ParameterValue::String(value) => format!("{value:?}"),
        _ => "a list or unset".into(),
    }
}
