//! Helpers for the unit tests.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::input::{Error, Scenario};

/// A path in the folder of public maps and benchmark scenarios, if that is beside the checkout.
/// Without the folder the test is skipped, and says so in words that `scripts/test` looks for.
pub fn public_data(path: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("AGV_DATA")
        .map_or_else(|| Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared"), PathBuf::from);
    if folder.join("scenarios").is_dir() {
        return Some(folder.join(path));
    }
    // The test runner hides what `eprintln!` prints.
    writeln!(std::io::stderr(), "skipped: there is no public data for {path}").unwrap();
    None
}

/// `rest` is the YAML of all but the map.
pub fn scenario_on(map: &Path, rest: &str) -> Result<Scenario, Error> {
    Scenario::parse(&format!("map: {:?}\n{rest}", map.to_str().unwrap()))
}

/// A number from the environment, such as the seed of a simulation.
pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("the setting is a whole number"))
}
