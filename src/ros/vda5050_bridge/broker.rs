//! Where the broker is, and the secrets that it asks for. No error here quotes a file or the address, as either may
//! hold a secret.

use std::path::PathBuf;

use axum::http::Uri;
use derive_more::Display;
use rumqttc::tokio_rustls::rustls::pki_types::pem::PemObject;
use rumqttc::tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rumqttc::tokio_rustls::rustls::{self, ClientConfig, RootCertStore};
use rumqttc::{MqttOptions, TlsConfiguration, Transport};

use crate::document::read_text;
use crate::ros::parameters::Parameters;

const KEEP_ALIVE_SECONDS: u16 = 5;
/// The most that MQTT allows. With a lower limit, one vehicle's large message would break the connection of all.
const LARGEST_PACKET: usize = 268_435_460;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadBroker {
    #[error("parameter broker must be mqtt://HOST:PORT or mqtts://HOST:PORT")]
    Address,
    #[error("parameter broker must hold no user or password, as anybody can read it. Use username and password_file")]
    Credentials,
    #[error("parameter {0} needs {1}")]
    Needs(&'static str, &'static str),
    #[error("{parameter} {}: {cause}", .path.display())]
    File { parameter: &'static str, path: PathBuf, cause: String },
    #[error("this machine trusts no certificate authority, so set ca_file")]
    NoAuthority,
}

/// A file that a parameter names.
#[derive(Clone)]
struct SecretFile {
    parameter: &'static str,
    path: PathBuf,
}

#[derive(Clone, Display)]
#[display("{host} on port {port}")]
pub struct Broker {
    host: String,
    port: u16,
    has_tls: bool,
    client_id: String,
    username: String,
    password: Option<SecretFile>,
    authority: Option<SecretFile>,
    /// The certificate and its key.
    identity: Option<(SecretFile, SecretFile)>,
}

impl Broker {
    /// Also reads the files once, so that a bad one ends the node at its start.
    pub fn new(parameters: &Parameters) -> Result<Self, BadBroker> {
        let (host, port, has_tls) = parse_address(&parameters.text("broker"))?;
        let file = |parameter| Some(SecretFile { parameter, path: parameters.text_unless_empty(parameter)?.into() });
        let [password, authority, certificate, key] = ["password_file", "ca_file", "cert_file", "key_file"].map(file);
        let username = parameters.text("username");
        for (given, has_partner, partner) in [
            (&password, !username.is_empty(), "username"),
            (&certificate, key.is_some(), "key_file"),
            (&key, certificate.is_some(), "cert_file"),
            (&authority, has_tls, "a broker with mqtts://"),
            (&certificate, has_tls, "a broker with mqtts://"),
        ] {
            if let Some(file) = given.as_ref().filter(|_| !has_partner) {
                return Err(BadBroker::Needs(file.parameter, partner));
            }
        }
        let client_id = parameters.text_unless_empty("client_id");
        let client_id = client_id.unwrap_or_else(|| format!("agvscheduler{:08x}", rand::random::<u32>()));
        let broker =
            Self { host, port, has_tls, client_id, username, password, authority, identity: certificate.zip(key) };
        broker.options()?;
        Ok(broker)
    }

    pub fn sends_password_in_clear(&self) -> bool {
        self.password.is_some() && !self.has_tls
    }

    /// Reads the files anew, so that a renewed certificate or password counts from the next connection on.
    pub fn options(&self) -> Result<MqttOptions, BadBroker> {
        let mut options = MqttOptions::new(&self.client_id, (self.host.as_str(), self.port));
        options.set_keep_alive(KEEP_ALIVE_SECONDS).set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
        if let Some(file) = &self.password {
            options.set_credentials(&self.username, file.password()?);
        } else if !self.username.is_empty() {
            options.set_username(&self.username);
        }
        if self.has_tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(self.tls()?.into())));
        }
        Ok(options)
    }

    fn tls(&self) -> Result<ClientConfig, BadBroker> {
        let mut roots = RootCertStore::empty();
        let authorities = self.authority.as_ref().map(SecretFile::certificates).transpose()?;
        roots.add_parsable_certificates(authorities.unwrap_or_else(|| rustls_native_certs::load_native_certs().certs));
        if roots.is_empty() {
            let invalid = |file: &SecretFile| file.error("holds no valid certificate");
            return Err(self.authority.as_ref().map_or(BadBroker::NoAuthority, invalid));
        }
        #[allow(deprecated, reason = "the other provider adds post-quantum key exchange, but takes minutes to build")]
        let provider = rustls::crypto::ring::default_provider();
        let builder = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .expect("the provider has the usual versions")
            .with_root_certificates(roots);
        let Some((certificate, key)) = &self.identity else { return Ok(builder.with_no_client_auth()) };
        let secret = PrivateKeyDer::from_pem_slice(key.text()?.as_bytes());
        let secret = secret.map_err(|_| key.error("holds no private key in PEM, or one with a passphrase"))?;
        let config = builder.with_client_auth_cert(certificate.certificates()?, secret);
        config.map_err(|cause| key.error(&format!("cannot be used with cert_file: {cause}")))
    }
}

/// Gives the host, the port, and whether to use TLS.
fn parse_address(text: &str) -> Result<(String, u16, bool), BadBroker> {
    if text.contains('@') {
        return Err(BadBroker::Credentials);
    }
    let uri: Uri = text.trim().parse().map_err(|_| BadBroker::Address)?;
    let (has_tls, usual_port) = match uri.scheme_str() {
        Some("mqtt") => (false, 1883),
        Some("mqtts") => (true, 8883),
        _ => return Err(BadBroker::Address),
    };
    let has_no_path = uri.path_and_query().is_none_or(|rest| matches!(rest.as_str(), "" | "/"));
    let authority = uri.authority().filter(|authority| has_no_path && !authority.host().is_empty());
    let authority = authority.ok_or(BadBroker::Address)?;
    let port = if authority.as_str() == authority.host() { Some(usual_port) } else { authority.port_u16() };
    Ok((authority.host().trim_matches(['[', ']']).into(), port.ok_or(BadBroker::Address)?, has_tls))
}

impl SecretFile {
    fn error(&self, cause: &str) -> BadBroker {
        BadBroker::File { parameter: self.parameter, path: self.path.clone(), cause: cause.into() }
    }

    /// A doubt about the encoding would quote the file, and is dropped.
    fn text(&self) -> Result<String, BadBroker> {
        read_text(&self.path).map_err(|cause| self.error(&cause))
    }

    fn password(&self) -> Result<String, BadBroker> {
        let text = self.text()?;
        match text.trim() {
            "" => Err(self.error("is empty")),
            password if password.contains('\n') => Err(self.error("must hold only the password, on one line")),
            password if password.len() > u16::MAX.into() => Err(self.error("is too long for MQTT")),
            password => Ok(password.into()),
        }
    }

    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, BadBroker> {
        let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(self.text()?.as_bytes()).collect();
        found.ok().filter(|found| !found.is_empty()).ok_or_else(|| self.error("holds no certificate in PEM"))
    }
}
