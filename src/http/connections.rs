//! Accepts connections, and holds each to its limits.

use std::sync::Arc;
use std::time::Duration;

use axum::http::header;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use socket2::SockRef;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::failure::Failure;
use super::limits;

/// So many connections beyond the limit are told why at one time. Any others are just closed.
const REFUSALS: usize = 64;
const LINGER_TIME: Duration = Duration::from_secs(2);
/// Accepting fails when the process has no file descriptor left, and would then fail again at once.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

/// Each request has its client's `SocketAddr` as an extension.
pub async fn accept_all(listener: TcpListener, router: Router) {
    let [connections, refusals] = [limits::CONNECTIONS, REFUSALS].map(|most| Arc::new(Semaphore::new(most)));
    let refusal = Router::new().fallback(async || ([(header::CONNECTION, "close")], Failure::TooManyConnections));
    loop {
        let Ok((stream, client)) = listener.accept().await else {
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            continue;
        };
        let admitted = |free: &Arc<Semaphore>, router| Some((free.clone().try_acquire_owned().ok()?, router));
        if let Some((permit, router)) = admitted(&connections, &router).or_else(|| admitted(&refusals, &refusal)) {
            let router = Router::new().fallback_service(router.clone()).layer(Extension(client));
            tokio::spawn(async move {
                serve(stream, router).await;
                drop(permit);
            });
        }
    }
}

async fn serve(mut stream: TcpStream, router: Router) {
    let _ = stream.set_nodelay(true);
    let _ = SockRef::from(&stream).set_tcp_user_timeout(Some(limits::STALL_TIME));
    let mut server = http1::Builder::new();
    server.timer(TokioTimer::new()).header_read_timeout(limits::HEAD_TIME).max_buf_size(limits::HEAD_BYTES);
    // An error here is the client's, and it has been told if that was possible.
    let _ = server.serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(router)).await;
    close(stream).await;
}

/// To close a socket with unread data resets the connection, and a client that is still sending would never see why it
/// was refused. So its data is read and dropped for a moment.
async fn close(mut stream: TcpStream) {
    let _ = stream.shutdown().await;
    let _ = tokio::time::timeout(LINGER_TIME, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
