//! The address of a network camera, which may hold a password anywhere.

use std::fmt;

const SCHEMES: [&str; 4] = ["rtsp", "rtsps", "http", "https"];
const RTSPS_PORT: u16 = 322;
const HTTPS_PORT: u16 = 443;

/// A URL that prints only its scheme and its host.
#[derive(Clone, PartialEq, Eq)]
pub struct StreamAddress {
    scheme: String,
    rest: String,
}

impl StreamAddress {
    /// `None` unless the name has the form `scheme://…`.
    pub fn parse(name: &str) -> Option<Self> {
        let (scheme, rest) = name.trim().split_once("://")?;
        let is_word = !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
        is_word.then(|| Self { scheme: scheme.to_ascii_lowercase(), rest: rest.to_owned() })
    }

    /// Why it could never be opened.
    pub fn objection(&self) -> Option<&'static str> {
        if !SCHEMES.contains(&self.scheme.as_str()) {
            return Some("a camera's address begins with rtsp://, rtsps://, http:// or https://");
        }
        self.rest.contains(char::is_control).then_some("its address holds a control character")
    }

    pub(crate) fn is_rtsp(&self) -> bool {
        self.scheme.starts_with("rtsp")
    }

    /// Whether it is reached over TLS.
    pub fn is_secure(&self) -> bool {
        self.scheme.ends_with('s')
    }

    pub(super) fn url(&self) -> String {
        format!("{}://{}", self.scheme, self.rest)
    }

    /// The same login and path, without TLS, at a port on loopback.
    pub(super) fn plain_url_at(&self, port: u16) -> String {
        let (login, _, path) = self.parts();
        format!("{}://{login}127.0.0.1:{port}{path}", self.scheme.trim_end_matches('s'))
    }

    /// The login with its `@`, the host with its port, and the rest.
    fn parts(&self) -> (&str, &str, &str) {
        let (authority, path) =
            self.rest.split_at(self.rest.find(['/', '?', '#']).unwrap_or(self.rest.len()));
        let (login, host) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        (login, host, path)
    }

    /// The host's name or number, and the port if one is given.
    fn name_and_port(&self) -> Option<(&str, Option<u16>)> {
        let (_, host, _) = self.parts();
        let (name, port) = host.rsplit_once(':').filter(|_| !host.ends_with(']')).unzip();
        let name = name.unwrap_or(host);
        let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_[]:".contains(&byte));
        is_name.then_some((name.trim_matches(['[', ']']), port.map(str::parse).transpose().ok()?))
    }

    /// Where its TLS connection goes.
    pub(crate) fn secure_endpoint(&self) -> Option<(&str, u16)> {
        let (name, port) = self.name_and_port()?;
        Some((name, port.unwrap_or(if self.is_rtsp() { RTSPS_PORT } else { HTTPS_PORT })))
    }

    /// With its port. `None` where it could be part of a password that was not escaped.
    pub(super) fn host(&self) -> Option<&str> {
        let (_, host, path) = self.parts();
        (self.name_and_port().is_some() && !path.contains('@')).then_some(host)
    }
}

impl fmt::Display for StreamAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}://{}", self.scheme, self.host().unwrap_or("(hidden)"))
    }
}

impl fmt::Debug for StreamAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn shown(name: &str) -> String {
        StreamAddress::parse(name).unwrap().to_string()
    }

    #[test]
    fn an_address_shows_its_host_and_a_path_is_no_address() {
        assert_eq!(shown("RTSP://me:p@ss@cot.example:554/live"), "rtsp://cot.example:554");
        assert_eq!(shown("http://[::1]/video?token=7"), "http://[::1]");
        assert_eq!(shown("rtsp://me:secret"), "rtsp://(hidden)");
        assert_eq!(["a b.mp4", "./http://a", "://"].map(StreamAddress::parse), [None, None, None]);
    }

    #[test]
    fn a_tunnel_changes_only_the_scheme_and_the_host() {
        let [rtsps, https] = ["rtsps://me:p@ss@cot/live?a=b", "https://[::1]:8443"]
            .map(|name| StreamAddress::parse(name).unwrap());
        assert_eq!(
            [rtsps.secure_endpoint(), https.secure_endpoint()],
            [Some(("cot", 322)), Some(("::1", 8443))]
        );
        assert_eq!(rtsps.plain_url_at(7), "rtsp://me:p@ss@127.0.0.1:7/live?a=b");
        assert_eq!(https.plain_url_at(7), "http://127.0.0.1:7");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_part_of_a_password_is_shown_wherever_it_stands(password in "[XYZ0-9@/:?#&']{1,12}") {
            for name in [format!("rtsp://me:{password}@cot/live"), format!("rtsp://cot/live?pwd={password}")] {
                prop_assert!(["rtsp://cot", "rtsp://(hidden)"].contains(&shown(&name).as_str()), "{name}");
            }
        }
    }
}
