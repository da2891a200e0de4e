//! Certificates, and TLS in front of a plain server on loopback.

use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::process::Command;
use std::thread;

use tokio_rustls::TlsAcceptor;

use crate::support::succeeds;

/// Writes `NAME.pem` and `NAME.key` for the authorities `ca` and `stranger`, and for each party, whom `ca` vouches for at
/// 127.0.0.1.
pub fn make_certificates(folder: &Path, parties: &[&str]) {
    let make = |name: &str, more: &str| {
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        let words = format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}");
        succeeds(Command::new("openssl").current_dir(folder).args(words.split_whitespace()));
    };
    ["ca", "stranger"].iter().for_each(|authority| make(authority, ""));
    let signed =
        "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    parties.iter().for_each(|party| make(party, signed));
}

/// Gives the port on which `plain` is served with the certificate of `party`.
pub fn in_front_of(plain: SocketAddr, folder: &Path, party: &str) -> u16 {
    let [certificate, key] = ["pem", "key"].map(|ending| folder.join(party).with_extension(ending));
    let acceptor = TlsAcceptor::from(ward::tls::server((&certificate, &key)).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.set_nonblocking(true).and(listener.local_addr()).unwrap().port();
    let serve = async move {
        let listener = tokio::net::TcpListener::from_std(listener).unwrap();
        while let Ok((client, _)) = listener.accept().await {
            let greeting = acceptor.accept(client);
            tokio::spawn(async move {
                let mut client = greeting.await?;
                tokio::io::copy_bidirectional(&mut client, &mut tokio::net::TcpStream::connect(plain).await?)
                    .await
            });
        }
    };
    thread::spawn(|| {
        tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap().block_on(serve)
    });
    port
}
