//! What every request passes first, and every response last.

use std::net::IpAddr;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::StatusCode;
use axum::http::header::{self, HeaderMap};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::failure::Failure;
use super::shared::Api;

/// With no CORS header either, a browser keeps each response from the pages of other origins.
const ON_EACH_RESPONSE: [(&str, &str); 3] = [
    ("cache-control", "no-store"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
];

pub async fn guard(State(api): State<Api>, request: Request, next: Next) -> Response {
    let began = Instant::now();
    let method = request.method().clone();
    let route = request.extensions().get::<MatchedPath>().cloned();
    let response = match check_sender(request.headers(), &api.hosts) {
        Ok(()) => next.run(request).await,
        Err(failure) => failure.into_response(),
    };
    let status = response.status();
    api.metrics.note_response(status.as_u16());
    let has_reached_a_handler = !matches!(status, StatusCode::FORBIDDEN | StatusCode::METHOD_NOT_ALLOWED);
    if let Some(route) = route.filter(|_| has_reached_a_handler) {
        api.metrics.note_request(method.as_str(), route.as_str(), began.elapsed());
    }
    // In a frame, another site could lay its own buttons over the operator's.
    let no_frames = api.token.is_some().then_some([(header::CONTENT_SECURITY_POLICY, "frame-ancestors 'none'")]);
    (ON_EACH_RESPONSE, no_frames, response).into_response()
}

/// A web site could point its own name at this machine, and so share an origin with the node in a visitor's browser.
/// It cannot do so with a bare address, `localhost` or a name of the user's own, so only those are served.
fn check_sender(headers: &HeaderMap, allowed: &[String]) -> Result<(), Failure> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let is_allowed = |host: &str| allowed.iter().any(|name| name.eq_ignore_ascii_case(without_port(host)));
    let host = text(header::HOST).unwrap_or_default();
    let name = without_port(host);
    let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    if !(is_address || name.eq_ignore_ascii_case("localhost") || is_allowed(host)) {
        return Err(Failure::OtherHost);
    }
    // A reverse proxy may put the node's address into `Host`, while `Origin` has the proxy's name.
    let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, page)| page == host || is_allowed(page));
    if text(header::ORIGIN).is_none_or(is_own) { Ok(()) } else { Err(Failure::OtherOrigin) }
}

fn without_port(host: &str) -> &str {
    host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name)
}
