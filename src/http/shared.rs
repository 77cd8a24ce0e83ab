//! What all handlers share.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use axum::body::Bytes;
use tokio::sync::{Semaphore, watch};

use super::devices::KnownDevices;
use super::link::SchedulerLink;
use super::metrics::{Metrics, Readings};
use super::news::News;
use super::page::Page;
use super::token::Token;
use crate::protocol::FleetMode;

pub struct Shared {
    pub link: SchedulerLink,
    /// Without one, nothing can be changed.
    pub token: Option<Token>,
    /// The names by which the node may be reached, besides `localhost` and its addresses.
    pub hosts: Vec<String>,
    pub page: Page,
    pub devices: watch::Sender<KnownDevices>,
    /// As of the last turn. Unlike the rest of the state, it can be told while the state file cannot be written.
    pub mode: watch::Sender<FleetMode>,
    /// OpenAPI, as JSON.
    pub description: Bytes,
    pub news: watch::Sender<News>,
    pub free_streams: Arc<Semaphore>,
    pub metrics: Metrics,
    /// `None` in the node's first second.
    pub readings: watch::Sender<Option<Arc<Readings>>>,
    /// How many actions have been logged.
    pub actions: AtomicU64,
}

pub type Api = Arc<Shared>;
