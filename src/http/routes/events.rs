//! The stream of task statuses.

use std::convert::Infallible;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures::{StreamExt, stream};
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, watch};

use crate::http::bodies::{Date, Status};
use crate::http::failure::Failure;
use crate::http::news::{Gap, News, Position};
use crate::http::shared::Api;

/// The loop cannot add news while a reader takes some, and the other clients wait while it writes them out.
const EVENTS_AT_ONCE: usize = 200;

/// Follow the task statuses
///
/// Each event without a name has a `Status` as its data, as `task_status` carries it. The stream begins with the next
/// one, or with the one after `Last-Event-ID`.
///
/// If that is not possible, as after a restart, an event named `reset` comes first. Its data has the `reason`, and in
/// `list` the path that lists all tasks that may have changed meanwhile. The stream then goes on from the present.
#[utoipa::path(get, path = "/api/v1/events", tag = "tasks",
    params(("Last-Event-ID" = Option<String>, Header, nullable = false, description = "The id of the last event that was read")),
    responses((status = 200, description = "Server-sent events", content_type = "text/event-stream", body = String)))]
pub async fn follow_events(State(api): State<Api>, headers: HeaderMap) -> Result<impl IntoResponse, Failure> {
    let permit = api.free_streams.clone().try_acquire_owned().map_err(|_| Failure::TooManyStreams)?;
    let news = api.news.subscribe();
    let position = news.borrow().end();
    let mut reader = Reader { news, position, _permit: permit };
    let last_id = headers.get("last-event-id").filter(|id| !id.is_empty());
    let first = match last_id.map(|id| id.to_str().unwrap_or_default().parse()).transpose() {
        Ok(last) => {
            reader.position = last.unwrap_or(position);
            // With an id, a client can resume even if it is cut off before its first status.
            Event::default().id(reader.position.to_string()).comment("connected")
        }
        Err(gap) => reader.reset(gap, None),
    };
    let later = stream::unfold(reader, async |mut reader| Some((stream::iter(reader.next_events().await?), reader)));
    let events = stream::iter([first]).chain(later.flatten()).map(Ok::<_, Infallible>);
    // The header keeps nginx from holding the events back.
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())))
}

/// Nothing is queued for a reader. One that falls too far behind is told so, like one that has been away.
struct Reader {
    news: watch::Receiver<News>,
    position: Position,
    _permit: OwnedSemaphorePermit,
}

impl Reader {
    /// Waits until there are some.
    async fn next_events(&mut self) -> Option<Vec<Event>> {
        tokio::task::yield_now().await;
        loop {
            let unread = self.news.borrow_and_update().after(self.position, EVENTS_AT_ONCE);
            let statuses = match unread {
                Ok(statuses) => statuses,
                Err(gap) => return Some(vec![self.reset(gap, Some(Date(self.position.time)))]),
            };
            if let Some(&(last, _)) = statuses.last() {
                self.position = last;
                return Some(
                    statuses.into_iter().map(|(position, status)| event(position, Status::from(status))).collect(),
                );
            }
            self.news.changed().await.ok()?;
        }
    }

    fn reset(&mut self, gap: Gap, since: Option<Date>) -> Event {
        self.position = self.news.borrow().end();
        // If the clock has been set back, the old time says nothing about what has changed.
        let since = since.filter(|Date(since)| *since <= self.position.time);
        let list = since.map_or("/api/v1/tasks".into(), |since| format!("/api/v1/tasks?since={since}"));
        event(self.position, json!({"reason": gap.to_string(), "list": list})).event("reset")
    }
}

fn event(position: Position, data: impl serde::Serialize) -> Event {
    Event::default().id(position.to_string()).json_data(data).expect("an event is plain data")
}
