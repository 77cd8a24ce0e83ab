//! The live page. It is read-only, and costs nothing while nobody looks at it.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use tokio::sync::{mpsc, oneshot, watch};

use crate::dispatch::View;
use crate::report::{Board, live_page};
use crate::ros::node::{Failure, RosNode};
use crate::site::Warehouse;

/// If the port is taken, as by another fleet, so many of the next are tried.
const PORTS_TRIED: u16 = 10;
/// All viewers share one board, which is renewed at most this often.
const FRESH_FOR: Duration = Duration::from_millis(400);
/// A large board is also kept for this many times as long as it took to make, to spare the node's thread.
const REST_FACTOR: u32 = 30;

type BoardRequest = oneshot::Sender<Option<Arc<Board>>>;

pub struct Web {
    /// It has the site drawn in. So it carries a number, by which a board tells that it is for another page.
    page: watch::Sender<(u64, Bytes)>,
    site_number: u64,
    requests: mpsc::Receiver<BoardRequest>,
    /// The last board, and until when it is fresh enough.
    board: Option<(Arc<Board>, Instant)>,
}

impl Web {
    /// `None` if the page is switched off, or no port is free.
    pub fn start(ros: &mut RosNode, warehouse: &Warehouse) -> Result<Option<Self>, Failure> {
        let address = ros.parameters.text("web_address");
        let port = ros.parameters.whole("web_port") as u16;
        let address: IpAddr = address.parse().map_err(|_| {
            Failure::BadInput(format!("parameter web_address must be an IP address, and is {address:?}"))
        })?;
        if port == 0 {
            return Ok(None);
        }
        let _runtime = ros.tokio.enter();
        let addresses: Vec<SocketAddr> =
            (port..=port.saturating_add(PORTS_TRIED - 1)).map(|port| (address, port).into()).collect();
        let (listener, address) = match listen(&addresses) {
            Ok(listening) => listening,
            Err(cause) => {
                ros.log.warn(&format!("there is no live page, as {} cannot be listened on: {cause}", addresses[0]));
                return Ok(None);
            }
        };
        let (page, newest_page) = watch::channel((0, Bytes::from(live_page(warehouse, 0))));
        let (sender, requests) = mpsc::channel(64);
        let router = Router::new()
            .route("/", get(move || std::future::ready(Html(newest_page.borrow().1.clone()))))
            .route("/board.json", get(board))
            .with_state(sender)
            .layer(middleware::from_fn(check_host));
        ros.tokio.spawn(axum::serve(listener, router).into_future());
        ros.log.info(&format!("live page: http://{address}/"));
        Ok(Some(Self { page, site_number: 0, requests, board: None }))
    }

    /// To draw a large site takes a while, so another thread does it.
    pub fn show_site(&mut self, ros: &RosNode, warehouse: Arc<Warehouse>) {
        self.site_number += 1;
        self.board = None;
        let (page, number) = (self.page.clone(), self.site_number);
        ros.tokio.spawn_blocking(move || {
            let drawn = (number, Bytes::from(live_page(&warehouse, number)));
            page.send_modify(|shown| *shown = drawn.max(shown.clone()));
        });
    }

    /// Hands a board to each request that waits for one. `view` is `None` while the state is not stored.
    pub fn serve(&mut self, view: Option<View>) {
        while let Ok(request) = self.requests.try_recv() {
            let _ = request.send(view.map(|view| self.board(view)));
        }
    }

    fn board(&mut self, view: View) -> Arc<Board> {
        let began = Instant::now();
        self.board.take_if(|&mut (_, fresh_until)| fresh_until < began);
        let (board, _) = self.board.get_or_insert_with(|| {
            let board = Arc::new(Board::of_fleet(view, self.site_number));
            (board, began + FRESH_FOR.max(began.elapsed() * REST_FACTOR))
        });
        board.clone()
    }
}

fn listen(addresses: &[SocketAddr]) -> std::io::Result<(tokio::net::TcpListener, SocketAddr)> {
    let listener = std::net::TcpListener::bind(addresses)?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    Ok((tokio::net::TcpListener::from_std(listener)?, address))
}

async fn board(State(requests): State<mpsc::Sender<BoardRequest>>) -> Result<Response, StatusCode> {
    let (request, answer) = oneshot::channel();
    requests.try_send(request).map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let Some(board) = answer.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)? else {
        return Ok(
            (StatusCode::INSUFFICIENT_STORAGE, "The state file cannot be written, so nothing starts.").into_response()
        );
    };
    Ok(([(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")], board.to_json())
        .into_response())
}

/// A web site could point its own name at this machine, and read the page from a visitor's
/// browser. It cannot do so with a bare address or `localhost`, so only those are served.
async fn check_host(request: Request, next: Next) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    if name.eq_ignore_ascii_case("localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
        return next.run(request).await;
    }
    (StatusCode::FORBIDDEN, "Open this page by the node's IP address, or as localhost.\n").into_response()
}
