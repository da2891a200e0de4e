//! Names as JSON spells them.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MAX_BYTES: usize = 31;

/// A short name such as `hr_low` or `alarms.high_bpm`. Its letters are safe in CSV, HTML and a topic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identifier([u8; MAX_BYTES]);

impl Identifier {
    /// `None` unless it is 1 to 31 small letters, digits, `_` and `.`.
    pub fn new(text: &str) -> Option<Self> {
        let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"_.".contains(&byte);
        let mut bytes = [0; MAX_BYTES];
        bytes.get_mut(..text.len())?.copy_from_slice(text.as_bytes());
        (!text.is_empty() && text.bytes().all(is_plain)).then_some(Self(bytes))
    }

    /// Sixteen hex digits that no other process is likely to have.
    pub fn random() -> Self {
        let mut bytes = [0; MAX_BYTES];
        // The standard library seeds each hasher from the system's randomness.
        bytes[..16].copy_from_slice(format!("{:016x}", RandomState::new().hash_one(0)).as_bytes());
        Self(bytes)
    }

    /// Its text.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }
}

impl fmt::Debug for Identifier {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

impl Serialize for Identifier {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Identifier {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(&String::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("not a plain name"))
    }
}

/// A variant's name as in JSON; empty for `None`.
pub fn name_of(value: impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_short_plain_name_is_one() {
        assert_eq!(Identifier::new("alarms.high_bpm").unwrap().as_str(), "alarms.high_bpm");
        for text in ["", "=1+1", "a,b", "<b>", "ä", "a\0", &"a".repeat(32)] {
            assert_eq!(Identifier::new(text), None, "{text}");
        }
    }
}
