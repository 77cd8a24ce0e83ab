//! The log, on the terminal and on `/rosout`, which r2r does not feed on Jazzy.

use std::panic::Location;
use std::time::Duration;

use r2r::rcl_interfaces::msg;
use r2r::{LogSeverity, Node};
use rustc_hash::FxHashSet;

use super::clock::{Interval, system_time};
use super::outlet::{Outlet, Writer, Writers};
use super::{convert, qos};

/// Within this time, a line is not said twice, and no more than `MOST_LINES` are said.
const QUIET_TIME: Duration = Duration::from_secs(5);
const MOST_LINES: usize = 200;

pub struct Log {
    name: String,
    rosout: Outlet<msg::Log>,
    least_level: u8,
    said: FxHashSet<String>,
    forgetting: Interval,
}

impl Log {
    pub fn new(node: &mut Node, writers: &mut Writers) -> r2r::Result<Self> {
        let name = node.logger().to_owned();
        let rosout = writers.open(node, "/rosout", qos::ROSOUT, Writer::Log)?;
        Ok(Self {
            least_level: least_level(&name),
            name,
            rosout,
            said: FxHashSet::default(),
            forgetting: Interval::new(QUIET_TIME),
        })
    }

    #[track_caller]
    pub fn info(&mut self, text: &str) {
        self.say(LogSeverity::Info, msg::Log::INFO as u8, text);
    }

    #[track_caller]
    pub fn warn(&mut self, text: &str) {
        self.say(LogSeverity::Warn, msg::Log::WARN as u8, text);
    }

    #[track_caller]
    pub fn error(&mut self, text: &str) {
        self.say(LogSeverity::Error, msg::Log::ERROR as u8, text);
    }

    #[track_caller]
    fn say(&mut self, severity: LogSeverity, level: u8, text: &str) {
        if self.forgetting.is_due() {
            self.said.clear();
        }
        let is_filtered = level < self.least_level;
        let is_flood = self.said.len() >= MOST_LINES && level < msg::Log::ERROR as u8;
        if is_filtered || is_flood || self.said.contains(text) {
            return;
        }
        self.said.insert(text.into());
        let text = text.replace('\0', " ");
        let place = Location::caller();
        r2r::log(&text, &self.name, place.file(), place.line(), severity);
        self.rosout.send(msg::Log {
            stamp: convert::time(system_time()),
            level,
            name: self.name.clone(),
            msg: text,
            file: place.file().into(),
            function: String::new(),
            line: place.line(),
        });
    }
}

/// From `--log-level LEVEL` or `--log-level LOGGER:=LEVEL`, as r2r has no way to ask for it.
fn least_level(logger: &str) -> u8 {
    let arguments: Vec<String> = std::env::args().collect();
    let settings = arguments
        .windows(2)
        .filter(|pair| pair[0] == "--log-level")
        .map(|pair| pair[1].split_once(":=").unwrap_or(("", &pair[1])));
    let level = settings.filter(|(name, _)| name.is_empty() || *name == logger).max_by_key(|(name, _)| name.len());
    let level = level.map(|(_, level)| level.to_lowercase());
    ["debug", "info", "warn", "error", "fatal"]
        .iter()
        .position(|name| level.as_deref() == Some(name))
        .map_or(20, |place| 10 * (place as u8 + 1))
}
