//! Watches a simulation: a bar of its deliveries, and if asked the real time that traffic control takes.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::sim::Observer;

pub struct SimulationBar {
    bar: ProgressBar,
    control_times: Option<RefCell<Vec<Duration>>>,
}

impl SimulationBar {
    pub fn new(tasks: usize, times_control: bool) -> Self {
        Self { bar: ProgressBar::new(tasks as u64), control_times: times_control.then(RefCell::default) }
    }

    /// Removes the bar, and gives a line on traffic control's times if they were taken.
    pub fn finish(self) -> Option<String> {
        self.bar.finish_and_clear();
        let mut times = self.control_times?.into_inner();
        times.sort_unstable();
        let longest = times.last()?.as_secs_f64() * 1e3;
        let p99 = times[times.len() * 99 / 100].as_secs_f64() * 1e3;
        let total = times.iter().sum::<Duration>().as_secs_f64();
        Some(format!(
            "Traffic control took {total:.1} s. From request to grant: p99 {p99:.1} ms, at most {longest:.1} ms."
        ))
    }
}

impl Observer for SimulationBar {
    fn note_delivery(&self) {
        self.bar.inc(1);
    }

    fn control_traffic(&self, exchange: &mut dyn FnMut()) {
        let began = Instant::now();
        exchange();
        self.control_times.iter().for_each(|times| times.borrow_mut().push(began.elapsed()));
    }
}
