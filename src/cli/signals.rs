//! Lets a program end in good order when it is told to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// From now on, each of the signals sets the flag in place of ending the program.
pub fn raised_by(signals: &[i32]) -> Arc<AtomicBool> {
    let flag = Arc::<AtomicBool>::default();
    for &signal in signals {
        signal_hook::flag::register(signal, flag.clone()).expect("these signals can be caught");
    }
    flag
}
