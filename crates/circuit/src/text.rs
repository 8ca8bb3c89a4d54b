//! Text files as people save them: read up to a limit, in any usual encoding, with any line end.
//! Text from a file is not to be trusted, so it is escaped before a terminal shows it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The bytes of a file or a pipe. More than `limit_mib` MiB of them is an error that says so.
pub fn read(path: &Path, limit_mib: usize) -> io::Result<Vec<u8>> {
    let limit = (limit_mib as u64) << 20;
    let file = File::open(path)?;
    // A pipe or a device states no length, so the read is bounded too.
    if file.metadata()?.len() <= limit {
        let mut bytes = Vec::new();
        if file.take(limit + 1).read_to_end(&mut bytes)? as u64 <= limit {
            return Ok(bytes);
        }
    }
    let cause = format!("the file is larger than the limit of {limit_mib} MiB");
    Err(io::Error::new(io::ErrorKind::FileTooLarge, cause))
}

/// The text of UTF-8 or UTF-16 bytes, with no byte-order mark and with `\n` as its only line end.
/// Other bytes are read as Latin-1, so that names which differ stay different.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            let latin1 = |_| bytes.iter().copied().map(char::from).collect();
            str::from_utf8(bytes).map_or_else(latin1, Cow::Borrowed)
        }
    };
    if !text.contains(['\r', '\u{feff}', DOS_END]) {
        return text;
    }
    // A file that was converted twice ends its lines with CR CR LF.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = text.trim_end_matches(DOS_END);
    Cow::Owned(text.replace('\r', "\n").replace('\u{feff}', ""))
}

/// `text` with each character that could steer a terminal spelled out.
///
/// ```
/// assert_eq!(fpt_circuit::text::escape("é\x1b[2J\r\u{202e}"), r"é\x1b[2J\x0d\u{202e}");
/// ```
pub fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(steers_a_terminal) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            _ if !steers_a_terminal(character) => escaped.push(character),
            '\0'..='\x7f' => escaped += &format!("\\x{:02x}", u32::from(character)),
            _ => escaped.extend(character.escape_unicode()),
        }
    }
    Cow::Owned(escaped)
}

/// Whether it is a control character, a line separator, or a mark that reorders the text.
pub fn steers_a_terminal(character: char) -> bool {
    let reorders = matches!(
        character,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    );
    character.is_control() || reorders
}

/// Ctrl-Z, with which DOS ended a file.
const DOS_END: char = '\x1a';

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_give_one_text() {
        let files: [&[u8]; 10] = [
            b"o\n!",
            b"o\r!",
            b"o\r\r\n!",
            b"o\r\n!\x1a",
            b"\xef\xbb\xbfo\n!",
            b"\xef\xbb\xbf\xef\xbb\xbfo\n!",
            b"\xff\xfeo\0\r\0\n\0!\0",
            b"\xfe\xff\0o\0\n\0!",
            b"o\0\n\0!\0",
            b"\0o\0\n\0!",
        ];
        assert_eq!(files.map(decode), ["o\n!"; 10]);
        assert_eq!(decode(b"\xe4 \xf6"), "ä ö");
    }

    #[test]
    #[cfg(unix)]
    fn an_endless_file_and_a_directory_are_errors() {
        let endless = read(Path::new("/dev/zero"), 1).unwrap_err();
        assert!(endless.to_string().ends_with("limit of 1 MiB"));
        assert!(read(Path::new("/"), 1).is_err());
    }
}
