//! Starts the HTTP server, by the node's parameters.

use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Mutex;

use r2r::std_msgs::msg::Empty;

use crate::http::{Server, Settings, Token};
use crate::ros::inbox::Inbox;
use crate::ros::node::{Failure, RosNode};
use crate::ros::qos;
use crate::runtime::{Event, Runtime};
use crate::site::Warehouse;

/// If the port is taken, as by another fleet, so many of the next are tried.
const PORTS_TRIED: u16 = 10;
/// Only a message ends r2r's wait, so the server sends the node one. The underscore hides the topic from ROS's tools.
const WAKE_TOPIC: &str = "~/_wake";

/// They become no events. `None` if the topic cannot be made: a request then waits until the node wakes by itself.
type WakeCalls = Option<Inbox<Event>>;

/// `None` if the server is switched off, or no port is free.
pub fn start(
    ros: &mut RosNode,
    runtime: &Runtime,
    warehouse: &Warehouse,
) -> Result<Option<(Server, WakeCalls)>, Failure> {
    let settings = Settings { token: token(ros)?, hosts: hosts(ros)?, now: ros.now().unwrap_or_default() };
    let Some(listener) = listen(ros, settings.token.is_some())? else { return Ok(None) };
    // A policy of SROS 2 may forbid the topic.
    let topic = Inbox::topic(&mut ros.node, WAKE_TOPIC, qos::SENSOR)
        .and_then(|calls| Ok((calls, Mutex::new(ros.node.create_publisher::<Empty>(WAKE_TOPIC, qos::SENSOR)?))));
    let slow = |cause: &_| ros.log.warn(&format!("HTTP will be slow, as {WAKE_TOPIC} cannot be made: {cause}"));
    let (wake_calls, publisher) = topic.inspect_err(slow).ok().unzip();
    let wake = move || {
        if let Some(Ok(publisher)) = publisher.as_ref().map(Mutex::lock) {
            let _ = publisher.publish(&Empty::default());
        }
    };
    let server = Server::start(listener, settings, runtime, warehouse, Box::new(wake), ros.tokio.clone());
    Ok(Some((server, wake_calls.map(|calls| calls.read_by(|_: Empty| None::<Event>)))))
}

fn token(ros: &RosNode) -> Result<Option<Token>, Failure> {
    let token =
        ros.parameters.text_unless_empty("api_token_file").map(|path| Token::read(Path::new(&path))).transpose();
    token.map_err(|cause| Failure::BadInput(format!("the file of parameter api_token_file {cause}")))
}

fn hosts(ros: &RosNode) -> Result<Vec<String>, Failure> {
    let text = ros.parameters.text("web_hosts");
    let names: Vec<String> = text.split([',', ' ']).filter(|name| !name.is_empty()).map(String::from).collect();
    let is_host_name = |name: &&String| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
    match names.iter().find(|name| !is_host_name(name)) {
        Some(name) => Err(Failure::BadInput(format!("parameter web_hosts takes bare host names, and has {name:?}"))),
        None => Ok(names),
    }
}

fn listen(ros: &mut RosNode, has_token: bool) -> Result<Option<tokio::net::TcpListener>, Failure> {
    let address = ros.parameters.text("web_address");
    let address: IpAddr = address
        .parse()
        .map_err(|_| Failure::BadInput(format!("parameter web_address must be an IP address, and is {address:?}")))?;
    let port = ros.parameters.whole("web_port") as u16;
    if port == 0 {
        if has_token {
            ros.log.warn("api_token_file has no effect, as web_port is 0");
        }
        return Ok(None);
    }
    let addresses: Vec<SocketAddr> =
        (port..=port.saturating_add(PORTS_TRIED - 1)).map(|port| (address, port).into()).collect();
    let _runtime = ros.tokio.enter();
    let (listener, address) = match bind(&addresses) {
        Ok(listening) => listening,
        Err(cause) => {
            ros.log
                .warn(&format!("there is no live page and no API, as {} cannot be listened on: {cause}", addresses[0]));
            return Ok(None);
        }
    };
    if has_token && address.port() != port {
        ros.log.warn(&format!("port {port} is taken, so clients of the API must use port {}", address.port()));
    }
    ros.log.info(&format!("live page: http://{address}/"));
    Ok(Some(listener))
}

fn bind(addresses: &[SocketAddr]) -> std::io::Result<(tokio::net::TcpListener, SocketAddr)> {
    let listener = std::net::TcpListener::bind(addresses)?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    Ok((tokio::net::TcpListener::from_std(listener)?, address))
}
