//! The server, as the scheduler's loop sees it. None of its methods waits for a client.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::DefaultBodyLimit;
use axum::middleware;
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, watch};

use super::description::describe;
use super::devices::KnownDevices;
use super::failure::Failure;
use super::link::{LinkInbox, Wake, link};
use super::metrics::{Metrics, Readings};
use super::news::News;
use super::page::Page;
use super::shared::{Api, Shared};
use super::token::Token;
use super::{connections, guard, limits, routes};
use crate::dispatch::LogLine;
use crate::model::Millis;
use crate::protocol::TaskStatus;
use crate::runtime::{Latency, Runtime};
use crate::site::Warehouse;

pub struct Settings {
    pub token: Option<Token>,
    /// The names by which the node may be reached, besides `localhost` and its addresses.
    pub hosts: Vec<String>,
    /// The fleet's time at the start.
    pub now: Millis,
}

pub struct Server {
    api: Api,
    pub inbox: LinkInbox,
    tokio: Handle,
}

impl Server {
    pub fn start(
        listener: TcpListener,
        settings: Settings,
        runtime: &Runtime,
        warehouse: &Warehouse,
        wake: Wake,
        tokio: Handle,
    ) -> Self {
        let (link, inbox) = link(wake);
        let (router, routes) = routes::all().split_for_parts();
        let api = Arc::new(Shared {
            link,
            page: Page::new(warehouse, settings.token.is_some()),
            devices: watch::Sender::new(KnownDevices::of(runtime, &warehouse.site)),
            mode: watch::Sender::new(runtime.mode().0),
            description: describe(&routes),
            token: settings.token,
            hosts: settings.hosts,
            news: watch::Sender::new(News::new(settings.now)),
            free_streams: Arc::new(Semaphore::new(limits::STREAMS)),
            metrics: Metrics::new(),
            readings: watch::Sender::new(None),
            actions: 0.into(),
        });
        let router = router
            .fallback(async || Failure::NoRoute)
            .method_not_allowed_fallback(async || Failure::WrongMethod)
            .layer(DefaultBodyLimit::max(limits::BODY_BYTES))
            .layer(middleware::from_fn_with_state(api.clone(), guard::guard))
            .with_state(api.clone());
        tokio.spawn(connections::accept_all(listener, router));
        Self { api, inbox, tokio }
    }

    /// Call this after each turn. Gives the lines for the log.
    pub fn serve(&mut self, runtime: &Runtime) -> impl Iterator<Item = LogLine> + use<'_> {
        let view = runtime.view();
        self.api.mode.send_replace(runtime.mode().0);
        // Statuses are held back while the state is not stored, so the time of the news must not move on then.
        if let Some(now) = view.and_then(|view| view.time()) {
            // No stream has to wake up for this.
            self.api.news.send_if_modified(|news| {
                news.set_time(now);
                false
            });
        }
        self.inbox.serve_looks(view);
        self.inbox.take_log()
    }

    pub fn note_statuses(&self, statuses: &[TaskStatus]) {
        if !statuses.is_empty() {
            self.api.news.send_modify(|news| news.add(statuses));
        }
    }

    pub fn note_latency(&self, what: Latency, time: Duration) {
        self.api.metrics.note_latency(what, time);
    }

    pub fn show_readings(&self, readings: Readings) {
        self.api.readings.send_replace(Some(Arc::new(readings)));
    }

    pub fn show_site(&self, runtime: &Runtime, warehouse: Arc<Warehouse>) {
        self.api.devices.send_replace(KnownDevices::of(runtime, &warehouse.site));
        self.api.page.show_site(warehouse, &self.tokio);
    }
}
