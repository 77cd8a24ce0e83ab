//! The HTTP API and the live page. It turns requests into the runtime's events and back, and decides nothing.
//!
//! The handlers run on a thread of their own. They reach the scheduler's loop only through a `SchedulerLink`, so no
//! client can hold that loop up.

mod bodies;
mod connections;
mod description;
mod devices;
mod extract;
mod failure;
mod guard;
mod limits;
mod link;
mod metrics;
mod news;
mod page;
mod routes;
mod server;
mod shared;
mod token;

pub use metrics::{AgvHealth, Finding, Level, Readings};
pub use server::{Server, Settings};
pub use token::Token;
