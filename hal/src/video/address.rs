//! The address of a network camera, which may hold a password anywhere.

use std::fmt;

const SCHEMES: [&str; 4] = ["rtsp", "rtsps", "http", "https"];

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

    pub(super) fn is_rtsp(&self) -> bool {
        self.scheme.starts_with("rtsp")
    }

    pub(super) fn url(&self) -> String {
        format!("{}://{}", self.scheme, self.rest)
    }

    /// With its port. `None` where it could be part of a password that was not escaped.
    fn host(&self) -> Option<&str> {
        let (authority, path) =
            self.rest.split_at(self.rest.find(['/', '?', '#']).unwrap_or(self.rest.len()));
        let host = authority.rsplit('@').next()?;
        let (name, port) = host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, "1"));
        let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_[]:".contains(&byte));
        (is_name && port.parse::<u16>().is_ok() && !path.contains('@')).then_some(host)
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
