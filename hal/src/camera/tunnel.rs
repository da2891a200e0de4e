//! TLS to a network camera whose certificate must be checked.
//!
//! Before version 8, ffmpeg cannot check an RTSP camera's certificate at all, and checks an HTTP camera's name only in
//! some builds. So the TLS is done here, and ffmpeg speaks in the clear to a port on loopback. That port adds no login,
//! and so gives another user of the box nothing that the camera itself would not.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::task::AbortHandle;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{self, CertificateError};

use crate::tls;

const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
/// ffmpeg needs one, and a second while it repeats a request with the login.
const MAX_CONNECTIONS: usize = 4;

/// It closes when this is dropped.
pub struct Tunnel {
    pub port: u16,
    failures: Receiver<String>,
    task: AbortHandle,
}

#[derive(Clone)]
struct FarEnd {
    connector: TlsConnector,
    name: ServerName<'static>,
    port: u16,
    failures: SyncSender<String>,
}

impl Tunnel {
    /// To a camera whose certificate is among those in the file `trusted`, or is vouched for by one of them.
    pub fn open((host, port): (&str, u16), trusted: &Path) -> io::Result<Self> {
        let (sender, failures) = mpsc::sync_channel(1);
        let far_end = FarEnd {
            connector: tls::pinning_client(trusted)?.into(),
            name: ServerName::try_from(host.to_owned()).map_err(io::Error::other)?,
            port,
            failures: sender,
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let serving = runtime.spawn(serve(listener, far_end));
        let task = serving.abort_handle();
        thread::Builder::new().name("camera-tls".into()).spawn(move || _ = runtime.block_on(serving))?;
        Ok(Self { port, failures, task })
    }

    /// Why the camera could not be reached or trusted. ffmpeg sees only a closed connection.
    pub fn failure(&self) -> Option<String> {
        self.failures.try_recv().ok()
    }
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn serve(listener: TcpListener, far_end: FarEnd) -> io::Result<()> {
    let (listener, room) =
        (tokio::net::TcpListener::from_std(listener)?, Arc::new(Semaphore::new(MAX_CONNECTIONS)));
    while let Ok(place) = room.clone().acquire_owned().await {
        let (near, far_end) = (listener.accept().await?.0, far_end.clone());
        tokio::spawn(async move {
            far_end.carry(near).await;
            drop(place);
        });
    }
    Ok(())
}

impl FarEnd {
    async fn carry(self, mut near: TcpStream) {
        let connect = async {
            let socket = TcpStream::connect((&*self.name.to_str(), self.port)).await?;
            socket.set_nodelay(true).and(near.set_nodelay(true))?;
            self.connector.connect(self.name.clone(), socket).await
        };
        match tokio::time::timeout(CONNECT_PATIENCE, connect).await {
            Ok(Ok(mut far)) => _ = tokio::io::copy_bidirectional(&mut near, &mut far).await,
            Ok(Err(error)) => _ = self.failures.try_send(explain(&error)),
            Err(_) => _ = self.failures.try_send("it does not answer".to_owned()),
        }
    }
}

fn explain(error: &io::Error) -> String {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(fault)) => {
            let why = match fault {
                CertificateError::UnknownIssuer | CertificateError::Other(_) => {
                    "nobody vouches for it".to_owned()
                }
                other => other.to_string(),
            };
            format!(
                "its certificate is not trusted ({why}); put that certificate, or its authority's, in camera.ca_file"
            )
        }
        _ => error.to_string(),
    }
}
