//! Why Nav2 has aborted a goal. Jazzy gives only a number, and later releases some words too.

use std::fmt;

use serde::Deserialize;

/// What the results of all of Nav2's actions have in common.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Cause {
    pub error_code: u16,
    pub error_msg: String,
}

impl Cause {
    pub const NONE: u16 = 0;
    pub const UNKNOWN_DOCK: u16 = 901;

    fn meaning(&self) -> Option<&'static str> {
        Some(match self.error_code {
            101 | 201 | 301 => "Nav2 has no such controller or planner",
            102 | 202 | 302 => "a transform is missing",
            103 => "the path is not valid",
            104 | 106 => "the controller finds no safe way to move",
            105 => "the robot makes no progress",
            107 => "the controller has timed out",
            203 | 303 => "the robot is outside the map",
            204 | 304 => "the goal is outside the map",
            205 | 305 => "the robot stands in an obstacle",
            206 | 306 => "the goal is occupied",
            207 | 307 => "the planner has timed out",
            208 | 308 => "there is no path",
            901 => "the dock is not in Nav2's database",
            902 => "the dock's type is not valid",
            903 => "the robot cannot reach the staging pose",
            904 => "the robot does not see the dock",
            905 => "the robot cannot be steered at the dock",
            906 => "the robot does not begin to charge",
            _ => return None,
        })
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = Some(self.error_msg.as_str()).filter(|words| !words.is_empty()).or(self.meaning());
        formatter.write_str(words.unwrap_or("it gives no reason"))?;
        if self.error_code == Self::NONE { Ok(()) } else { write!(formatter, " (error_code {})", self.error_code) }
    }
}
