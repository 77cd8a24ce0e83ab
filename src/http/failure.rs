//! Why a request has failed. The `Display` of each variant is the `error` that the client reads.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::limits;
use crate::dispatch::OperatorError;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Malformed(String),
    #[error("this needs the header Authorization: Bearer TOKEN")]
    NoToken,
    #[error("the token is wrong")]
    WrongToken,
    #[error("nothing can be changed over HTTP, as the node has no api_token_file")]
    ReadOnly,
    #[error("open this by the node's IP address or as localhost, or add its name to the parameter web_hosts")]
    OtherHost,
    #[error("a page of another origin may not use this. For a reverse proxy, add its name to the parameter web_hosts")]
    OtherOrigin,
    #[error("unknown {0}")]
    Unknown(&'static str),
    #[error("unknown device. /api/v1/equipment lists the doors and lifts that are not automatic, and the stations")]
    UnknownDevice,
    #[error("there is no such route. /api/v1/openapi.json lists them all")]
    NoRoute,
    #[error("the route does not take this method")]
    WrongMethod,
    #[error("the body has not come within the limit of {} s", limits::BODY_TIME.as_secs())]
    SlowBody,
    #[error("the body is larger than the limit of {} MB", limits::BODY_BYTES >> 20)]
    LargeBody,
    /// The request has the right form, but what it says makes no sense.
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    Refused(#[from] OperatorError),
    #[error("{0}")]
    NoBackup(String),
    #[error("the limit of {} connections is reached", limits::CONNECTIONS)]
    TooManyConnections,
    #[error("the limit of {} event streams is reached", limits::STREAMS)]
    TooManyStreams,
    #[error("the scheduler is busy or stopping, and has not read the request")]
    Busy,
    #[error("the scheduler has not answered in time. The request may still take effect, and can be sent again")]
    NoAnswer,
    #[error("{0}")]
    Unhealthy(String),
    #[error("the state file cannot be written, so the node tells nothing of its state")]
    NotStored,
    #[error("the state file cannot be written. The request may take effect once it can, so send it again")]
    MaybeStoredLater,
    #[error("the state file cannot be read: {0}")]
    Unreadable(StoreError),
    #[error("the node has failed at this request")]
    Crashed,
}

/// The body of each response with a status of 400 or more.
#[derive(Serialize, ToSchema)]
#[schema(as = Error)]
pub struct ErrorBody {
    /// The cause, in words.
    pub error: String,
}

impl Failure {
    fn status(&self) -> StatusCode {
        use OperatorError::{NotClosed, StateNotStored, UnknownAgv, UnknownShelf, UnknownTask};
        match self {
            Self::Malformed(_) => StatusCode::BAD_REQUEST,
            Self::NoToken | Self::WrongToken | Self::ReadOnly => StatusCode::UNAUTHORIZED,
            Self::OtherHost | Self::OtherOrigin => StatusCode::FORBIDDEN,
            Self::Unknown(_) | Self::UnknownDevice | Self::NoRoute => StatusCode::NOT_FOUND,
            Self::Refused(UnknownAgv(_) | UnknownTask | UnknownShelf | NotClosed(_)) => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::SlowBody => StatusCode::REQUEST_TIMEOUT,
            Self::LargeBody => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Self::Refused(StateNotStored) | Self::NotStored | Self::MaybeStoredLater | Self::Unreadable(_) => {
                StatusCode::INSUFFICIENT_STORAGE
            }
            Self::Refused(_) | Self::NoBackup(_) => StatusCode::CONFLICT,
            Self::TooManyConnections | Self::TooManyStreams | Self::Busy | Self::NoAnswer | Self::Unhealthy(_) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Self::Crashed => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let advice = match self.status() {
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        (self.status(), advice, Json(ErrorBody { error: self.to_string() })).into_response()
    }
}
