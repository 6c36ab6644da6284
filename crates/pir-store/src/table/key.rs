//! Which keys are the same, and which record a key belongs in.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

#[derive(Clone)]
pub(crate) struct Keys {
    /// Drawn for each table, so that nobody can prepare keys that crowd one record.
    pub salt: [u8; 32],
    pub ignores_case: bool,
}

impl Keys {
    /// The one spelling of all the keys that count as this one.
    pub fn canonical<'a>(&self, key: &'a str) -> Cow<'a, str> {
        match (key.is_ascii(), self.ignores_case) {
            (true, false) => key.into(),
            (true, true) => key.to_ascii_lowercase().into(),
            (false, false) => key.nfc().collect(),
            // By way of capitals, "ß" meets "ss", and the two forms of sigma meet each other.
            (false, true) => (key.nfd().flat_map(char::to_lowercase))
                .flat_map(char::to_uppercase)
                .flat_map(char::to_lowercase)
                .nfc()
                .collect(),
        }
    }

    pub fn hash(&self, key: &str) -> u64 {
        let hash = blake3::keyed_hash(&self.salt, self.canonical(key).as_bytes());
        u64::from_le_bytes(hash.as_bytes().as_chunks().0[0])
    }
}

/// It never falls as the hash rises, so entries that are sorted by hash are sorted by record,
/// however many records there will be.
pub(crate) fn record_of(hash: u64, records: u64) -> u64 {
    ((u128::from(hash) * u128::from(records)) >> 64) as u64
}
