//! The live page and its board. They cost nothing while nobody looks.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, watch};

use super::failure::Failure;
use super::link::SchedulerLink;
use crate::report::{Board, live_page};
use crate::site::Warehouse;

/// All viewers share one board, which is renewed at most this often.
const FRESH_FOR: Duration = Duration::from_millis(400);
/// A large board is also kept for this many times as long as it took to make, to spare the loop.
const REST_FACTOR: u32 = 30;

pub struct Page {
    /// It has the site drawn in. So it carries a number, by which a board tells that it is for another page.
    html: watch::Sender<(u64, Bytes)>,
    site_number: Arc<AtomicU64>,
    /// The last board as JSON, and until when it is fresh enough.
    board: Mutex<Option<(Bytes, Instant)>>,
    has_actions: bool,
}

impl Page {
    pub fn new(warehouse: &Warehouse, has_actions: bool) -> Self {
        let html = watch::Sender::new((0, live_page(warehouse, 0, has_actions).into()));
        Self { html, site_number: Arc::default(), board: Mutex::default(), has_actions }
    }

    /// To draw a large site takes a while, so another thread does it.
    pub fn show_site(&self, warehouse: Arc<Warehouse>, tokio: &Handle) {
        let number = self.site_number.fetch_add(1, Ordering::Relaxed) + 1;
        let (html, has_actions) = (self.html.clone(), self.has_actions);
        tokio.spawn_blocking(move || {
            let drawn = (number, Bytes::from(live_page(&warehouse, number, has_actions)));
            html.send_modify(|shown| *shown = drawn.max(shown.clone()));
        });
    }

    /// This waits until the present site is drawn.
    pub async fn html(&self) -> Bytes {
        let number = self.site_number.load(Ordering::Relaxed);
        let _ = self.html.subscribe().wait_for(|(drawn, _)| *drawn >= number).await;
        self.html.borrow().1.clone()
    }

    pub async fn board(&self, link: &SchedulerLink) -> Result<Bytes, Failure> {
        let mut last = self.board.lock().await;
        if let Some((json, _)) = last.as_ref().filter(|(_, fresh_until)| Instant::now() < *fresh_until) {
            return Ok(json.clone());
        }
        let site_number = self.site_number.clone();
        let (board, fresh_until) = link
            .look(move |view| {
                let began = Instant::now();
                let board = Board::of_fleet(view, site_number.load(Ordering::Relaxed));
                (board, began + FRESH_FOR.max(began.elapsed() * REST_FACTOR))
            })
            .await?;
        let json = tokio::task::spawn_blocking(move || Bytes::from(board.to_json())).await;
        Ok(last.insert((json.map_err(|_| Failure::Crashed)?, fresh_until)).0.clone())
    }
}
