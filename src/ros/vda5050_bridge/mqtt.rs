//! The connection to the broker. It runs on another thread, and is made anew whenever it is lost.

use std::sync::mpsc;
use std::time::Duration;

use rumqttc::{
    AsyncClient, Event, NetworkOptions, Packet, PublishOptions, QoS, SubscribeFilterInput, SubscribeReasonCode,
};
use tokio::task::JoinHandle;

use super::broker::Broker;
use crate::vda5050::MOST_BYTES;

const RETRY_AFTER: Duration = Duration::from_millis(500);
/// Some brokers take no more in one request.
const TOPICS_PER_REQUEST: usize = 8;
/// Messages beyond this many that wait for a slow broker are dropped.
const MOST_WAITING: usize = 10_000;

pub enum Incoming {
    /// All topics are subscribed to.
    Connected(Publisher),
    Lost(String),
    SubscriptionRefused(String),
    Message {
        topic: String,
        payload: Vec<u8>,
        is_retained: bool,
    },
}

/// It belongs to one connection, so nothing that was meant for an earlier moment goes out after an outage.
pub struct Publisher(AsyncClient);

impl Publisher {
    /// Never blocks. A message that is dropped here is repeated like any that is lost.
    pub fn publish(&self, topic: String, payload: Vec<u8>) {
        let _ = self.0.try_publish(topic, payload, PublishOptions::new(QoS::AtMostOnce));
    }
}

pub struct Connection {
    incoming: mpsc::Receiver<Incoming>,
    task: JoinHandle<()>,
}

impl Connection {
    /// Each of `topics` comes with whether it needs QoS 1.
    pub fn start(broker: Broker, topics: Vec<(String, bool)>, tokio: &tokio::runtime::Handle) -> Self {
        let (sender, incoming) = mpsc::channel();
        let task = tokio.spawn(async move {
            loop {
                let Err(cause) = serve(&broker, &topics, &sender).await;
                let _ = sender.send(Incoming::Lost(cause.to_string()));
                tokio::time::sleep(RETRY_AFTER).await;
            }
        });
        Self { incoming, task }
    }

    pub fn receive(&self, timeout: Duration) -> Option<Incoming> {
        self.incoming.recv_timeout(timeout).ok()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn serve(
    broker: &Broker,
    topics: &[(String, bool)],
    sender: &mpsc::Sender<Incoming>,
) -> Result<std::convert::Infallible, Box<dyn std::error::Error + Send + Sync>> {
    let (client, mut events) = AsyncClient::builder(broker.options()?).capacity(MOST_WAITING).try_build()?;
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    // One request goes out at a time, so each answer is known to be for the last.
    let mut requests = topics.chunks(TOPICS_PER_REQUEST);
    let mut asked: &[(String, bool)] = &[];
    loop {
        let codes = match events.poll().await? {
            Event::Incoming(Packet::ConnAck(_)) => Vec::new(),
            Event::Incoming(Packet::SubAck(answer)) => answer.return_codes,
            Event::Incoming(Packet::Publish(message)) => {
                // One byte beyond the limit shows that the message is too large.
                let payload = message.payload[..message.payload.len().min(MOST_BYTES + 1)].to_vec();
                let topic = String::from_utf8_lossy(&message.topic).into();
                let _ = sender.send(Incoming::Message { topic, payload, is_retained: message.retain });
                continue;
            }
            _ => continue,
        };
        for ((topic, _), _) in asked.iter().zip(codes).filter(|(_, code)| *code == SubscribeReasonCode::Failure) {
            let _ = sender.send(Incoming::SubscriptionRefused(topic.clone()));
        }
        asked = requests.next().unwrap_or_default();
        if asked.is_empty() {
            let _ = sender.send(Incoming::Connected(Publisher(client.clone())));
        } else {
            client.try_subscribe_many(asked.iter().map(|(topic, is_reliable)| {
                SubscribeFilterInput::new(topic, if *is_reliable { QoS::AtLeastOnce } else { QoS::AtMostOnce })
            }))?;
        }
    }
}
