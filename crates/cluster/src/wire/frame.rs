//! A message as bytes: the version, the length of a header, that header in JSON, and a body.

use bytes::{Buf, Bytes};
use serde::Serialize;
use serde::de::DeserializeOwned;

const VERSION: u8 = 1;

/// The most bytes of a text from outside that are passed on, or logged.
const MOST_TEXT_BYTES: usize = 600;

pub(crate) fn encode(header: &impl Serialize, body: &[u8]) -> Bytes {
    let header = serde_json::to_vec(header).expect("a header is plain data");
    let length = u16::try_from(header.len()).expect("a header's texts and lists are short");
    let parts = [&[VERSION][..], &length.to_le_bytes(), &header, body];
    parts.concat().into()
}

pub(crate) fn decode<T: DeserializeOwned>(mut bytes: Bytes) -> Result<(T, Bytes), String> {
    let cut_short = || "a message is cut short".to_owned();
    let version = bytes.try_get_u8().map_err(|_| cut_short())?;
    if version != VERSION {
        return Err(format!("a message has version {version}, not {VERSION}"));
    }
    let length = usize::from(bytes.try_get_u16_le().map_err(|_| cut_short())?);
    let header = serde_json::from_slice(bytes.get(..length).ok_or_else(cut_short)?);
    let header = header.map_err(|error| shortened(format_args!("a bad message: {error}")))?;
    Ok((header, bytes.slice(length..)))
}

/// The start of `text`, which fits any header.
pub(crate) fn shortened(text: impl ToString) -> String {
    let mut text = text.to_string();
    text.truncate(text.floor_char_boundary(MOST_TEXT_BYTES));
    text
}
