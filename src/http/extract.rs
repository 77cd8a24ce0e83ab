//! Reads the parts of a request, so that each fault becomes a `Failure` that names it.

use std::net::SocketAddr;
use std::sync::atomic::Ordering;

use axum::body::{Bytes, HttpBody};
use axum::extract::{self, FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use serde::de::DeserializeOwned;

use super::bodies::{Text, parse_object};
use super::failure::Failure;
use super::limits;
use super::shared::Api;
use crate::model::limits::clipped;

/// Up to this size, a body is parsed in less time than it takes to hand it to another thread.
const SMALL_BODY_BYTES: usize = 16 << 10;

/// A client that has shown the token. A handler takes this first, so that nothing else is read of a stranger's request.
pub struct Client {
    api: Api,
    address: SocketAddr,
    /// Only a browser says where a request comes from.
    pub is_page: bool,
}

impl Client {
    /// The beginning of the log's line about an action. Its number keeps the log from taking it for a repeat.
    pub fn action(&self, what: String) -> String {
        let number = self.api.actions.fetch_add(1, Ordering::Relaxed) + 1;
        let who = if self.is_page { "the page" } else { "an HTTP client" };
        format!("action {number}, by {who} at {}: {}", self.address.ip(), clipped(what))
    }
}

impl FromRequestParts<Api> for Client {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, Failure> {
        let address = *parts.extensions.get::<SocketAddr>().expect("each connection adds its client");
        let token = api.token.as_ref().ok_or(Failure::ReadOnly)?;
        let authorization = parts.headers.get(header::AUTHORIZATION).ok_or(Failure::NoToken)?.as_bytes();
        let bearer = authorization.split_at_checked("Bearer ".len());
        let (_, given) =
            bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer ")).ok_or(Failure::NoToken)?;
        if !token.is(given.trim_ascii()) {
            api.link.warn(format!("a request from {} is refused, as its token is wrong", address.ip()));
            return Err(Failure::WrongToken);
        }
        Ok(Self { api: api.clone(), address, is_page: parts.headers.contains_key(header::ORIGIN) })
    }
}

/// The one name in a route's path.
pub struct Id(pub String);

impl FromRequestParts<Api> for Id {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, Failure> {
        let path = extract::Path::<Text>::from_request_parts(parts, api).await;
        path.map(|path| Self(path.0.0)).map_err(|cause| Failure::Malformed(cause.body_text()))
    }
}

pub struct Options<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<Api> for Options<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &Api) -> Result<Self, Failure> {
        let query = extract::Query::try_from_uri(&parts.uri);
        query.map(|query| Self(query.0)).map_err(|cause| Failure::Malformed(cause.body_text()))
    }
}

/// A whole body, of any type.
pub struct Upload(pub Bytes);

impl FromRequest<Api> for Upload {
    type Rejection = Failure;

    async fn from_request(request: Request, api: &Api) -> Result<Self, Failure> {
        if request.body().size_hint().lower() > limits::BODY_BYTES as u64 {
            return Err(Failure::LargeBody);
        }
        match tokio::time::timeout(limits::BODY_TIME, Bytes::from_request(request, api)).await {
            Ok(Ok(bytes)) => Ok(Self(bytes)),
            Ok(Err(cause)) if cause.status() == StatusCode::PAYLOAD_TOO_LARGE => Err(Failure::LargeBody),
            Ok(Err(cause)) => Err(Failure::Malformed(cause.body_text())),
            Err(_) => Err(Failure::SlowBody),
        }
    }
}

/// A body in JSON. Its `Content-Type` is not looked at, as `curl -d` sends a wrong one.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<Api> for Body<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, api: &Api) -> Result<Self, Failure> {
        let Upload(bytes) = Upload::from_request(request, api).await?;
        let is_large = bytes.len() > SMALL_BODY_BYTES;
        let parse =
            move || parse_object(str::from_utf8(&bytes).map_err(|_| "is not UTF-8")?.trim_start_matches('\u{feff}'));
        let parsed = if is_large { aside(parse).await? } else { parse() };
        parsed.map(Self).map_err(|cause| Failure::Malformed(format!("the body: {cause}")))
    }
}

/// Does long work on another thread, so that the other clients do not wait for it.
pub async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|_| Failure::Crashed)
}
