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
use tokio::sync::{mpsc, oneshot};

use crate::dispatch::Dispatcher;
use crate::report::{Board, live_page};
use crate::ros::shell::{Failure, Shell};
use crate::site::Warehouse;

/// If the port is taken, as by another fleet, so many of the next are tried.
const PORTS_TRIED: u16 = 10;
/// All viewers share one board, which is renewed at most this often.
const FRESH_FOR: Duration = Duration::from_millis(400);
/// And so rarely that it takes no more than this share of the node's thread.
const REST_FACTOR: u32 = 30;

type Asking = oneshot::Sender<Arc<Board>>;

pub struct Web {
    warehouse: Arc<Warehouse>,
    asking: mpsc::Receiver<Asking>,
    /// With the time until which it will do.
    board: Option<(Arc<Board>, Instant)>,
}

impl Web {
    /// `None` if the page is switched off, or no port is free.
    pub fn start(shell: &mut Shell, warehouse: Arc<Warehouse>) -> Result<Option<Self>, Failure> {
        let (address, port) = (shell.parameters.text("web_address"), shell.parameters.whole("web_port") as u16);
        let address: IpAddr = address.parse().map_err(|_| {
            Failure::BadInput(format!("parameter web_address must be an IP address, and is {address:?}"))
        })?;
        if port == 0 {
            return Ok(None);
        }
        let _runtime = shell.runtime.enter();
        let addresses: Vec<SocketAddr> =
            (port..=port.saturating_add(PORTS_TRIED - 1)).map(|port| (address, port).into()).collect();
        let (listener, address) = match listen(&addresses) {
            Ok(listening) => listening,
            Err(cause) => {
                shell.log.warn(&format!("there is no live page, as {} cannot be listened on: {cause}", addresses[0]));
                return Ok(None);
            }
        };
        let (page, (ask, asking)) = (Bytes::from(live_page(&warehouse)), mpsc::channel(64));
        let router = Router::new()
            .route("/", get(Html(page)))
            .route("/board.json", get(board))
            .with_state(ask)
            .layer(middleware::from_fn(check_host));
        shell.runtime.spawn(axum::serve(listener, router).into_future());
        shell.log.info(&format!("live page: http://{address}/"));
        Ok(Some(Self { warehouse, asking, board: None }))
    }

    /// Hands a board to each request that waits for one.
    pub fn serve(&mut self, dispatcher: &Dispatcher) {
        while let Ok(asking) = self.asking.try_recv() {
            let began = Instant::now();
            self.board.take_if(|&mut (_, until)| until < began);
            let (board, _) = self.board.get_or_insert_with(|| {
                let board = Arc::new(Board::of_dispatcher(dispatcher, &self.warehouse));
                (board, began + FRESH_FOR.max(began.elapsed() * REST_FACTOR))
            });
            let _ = asking.send(board.clone());
        }
    }
}

fn listen(addresses: &[SocketAddr]) -> std::io::Result<(tokio::net::TcpListener, SocketAddr)> {
    let listener = std::net::TcpListener::bind(addresses)?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    Ok((tokio::net::TcpListener::from_std(listener)?, address))
}

async fn board(State(ask): State<mpsc::Sender<Asking>>) -> Result<Response, StatusCode> {
    let (asking, answer) = oneshot::channel();
    ask.try_send(asking).map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let board = answer.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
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
