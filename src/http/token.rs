//! The token that allows changes. It has no `Debug`, and no error quotes it, so that it cannot reach a log.

use std::path::Path;

use subtle::ConstantTimeEq;

use crate::document::read_text;

const MOST_BYTES: usize = 1_024;

pub struct Token(Padded);

/// All tokens are compared at one length, so that the time does not tell the length either. No token has a zero byte.
type Padded = [u8; MOST_BYTES];

impl Token {
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = read_text(path)?;
        let token = text.trim().as_bytes();
        if token.is_empty() {
            return Err("is empty".into());
        }
        padded(token).map(Self).ok_or(format!("must hold one line of at most {MOST_BYTES} printable ASCII characters"))
    }

    pub fn is(&self, given: &[u8]) -> bool {
        padded(given).is_some_and(|given| given.ct_eq(&self.0).into())
    }
}

fn padded(token: &[u8]) -> Option<Padded> {
    let mut padded = [0; MOST_BYTES];
    padded.get_mut(..token.len())?.copy_from_slice(token);
    token.iter().all(|byte| (b' '..=b'~').contains(byte)).then_some(padded)
}
