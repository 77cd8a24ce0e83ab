//! The rules of a layout that cannot always be kept, and that a scenario may waive.

/// Its `Display` is its name under the scenario's `waive`.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Rule {
    Actions,
    BoundingBoxes,
    Docking,
    Operations,
    Orientations,
    Turns,
}

impl Rule {
    /// Tells a user how to override it.
    pub fn waiver(self) -> String {
        format!("If that is safe, write `waive: [{self}]` in the scenario")
    }
}

/// A rule that AGVs would break, where that may be unsafe.
#[derive(Clone, Debug)]
pub struct Hazard {
    pub rule: Rule,
    /// With its place in the layout.
    pub cause: String,
}
