//! How far the simulated fleet has come.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::model::Millis;
use crate::ros::clock::Interval;

const LINE_EVERY: Duration = Duration::from_secs(5);
const BAR_EVERY: Duration = Duration::from_millis(200);

/// A bar on a terminal, and otherwise a line now and then.
pub struct TaskBar {
    pub bar: ProgressBar,
    tasks: usize,
    interval: Interval,
}

impl TaskBar {
    pub fn new(tasks: usize) -> Self {
        let style =
            ProgressStyle::with_template("[{bar:40}] {msg}").expect("the template is valid").progress_chars("=> ");
        let bar = ProgressBar::new(tasks as u64).with_style(style);
        Self { interval: Interval::new(if bar.is_hidden() { LINE_EVERY } else { BAR_EVERY }), bar, tasks }
    }

    pub fn show(&mut self, ended: usize, time: Millis) {
        if ended == self.tasks || !self.interval.is_due() {
            return;
        }
        let line = format!("{ended} of {} tasks done, {:.0} s into the scenario", self.tasks, time.seconds());
        if self.bar.is_hidden() {
            eprintln!("{line}");
        }
        self.bar.set_position(ended as u64);
        self.bar.set_message(line);
    }
}
