//! Subscriptions and services as plain iterators.

use futures::stream::LocalBoxStream;
use futures::{FutureExt, StreamExt};
use r2r::{Node, QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};

use super::qos;

/// What has come for a subscription or a service.
///
/// Empty every inbox after every spin. Each spin adds at most one message, and r2r drops any beyond the tenth.
pub struct Inbox<T>(LocalBoxStream<'static, T>);

impl<T> Iterator for Inbox<T> {
    type Item = T;
    fn next(&mut self) -> Option<T> {
        self.0.next().now_or_never().flatten()
    }
}

impl<T: 'static> Inbox<T> {
    /// Gives what `read` makes of each message, and passes over those for which that is `None`.
    pub fn read_by<U: 'static, Read: Into<Option<U>>>(self, mut read: impl FnMut(T) -> Read + 'static) -> Inbox<U> {
        Inbox(self.0.filter_map(move |message| std::future::ready(read(message).into())).boxed_local())
    }
}

impl<T: WrappedTypesupport + 'static> Inbox<T> {
    pub fn topic(node: &mut Node, name: &str, qos: QosProfile) -> r2r::Result<Self> {
        Ok(Self(node.subscribe(name, qos)?.boxed_local()))
    }
}

impl Inbox<r2r::Result<serde_json::Value>> {
    /// Fails if the type was not installed when this package was built.
    pub fn untyped(node: &mut Node, name: &str, kind: &str, qos: QosProfile) -> r2r::Result<Self> {
        Ok(Self(node.subscribe_untyped(name, kind, qos)?.boxed_local()))
    }
}

pub type Calls<T> = Inbox<ServiceRequest<T>>;

impl<T: WrappedServiceTypeSupport + 'static> Calls<T> {
    pub fn service(node: &mut Node, name: &str) -> r2r::Result<Self> {
        Ok(Self(node.create_service(name, qos::SERVICE)?.boxed_local()))
    }

    /// A reply that cannot be sent is dropped: its caller has gone.
    pub fn answer(&mut self, mut reply: impl FnMut(&T::Request) -> T::Response) {
        for call in self {
            let response = reply(&call.message);
            let _ = call.respond(response);
        }
    }
}
