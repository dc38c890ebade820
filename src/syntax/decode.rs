//! From a file's bytes to its text.
//!
//! In the result every line ends in `\n`, the only other white space is the space and the tab,
//! and nothing is invisible, so no lexer has to know how the file was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a file is looked at to tell what kind it is.
const SAMPLE: usize = 1024;

/// The text, or why there is none, in words that follow the file's name.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let text = characters(bytes)?;
    // A fold has no early exit, so it is vectorised.
    let plain = |all, &byte: &u8| all & matches!(byte, b' '..=b'~' | b'\n' | b'\t');
    if text.as_bytes().iter().fold(true, plain) {
        Ok(text)
    } else if is_binary(&text) {
        Err("is a binary file, not text")
    } else {
        Ok(normalise(&text))
    }
}

fn characters(bytes: Vec<u8>) -> Result<String, &'static str> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("is saved as UTF-32; save it as UTF-8");
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    match marked.or_else(|| unmarked_utf16(&bytes)).filter(|&encoding| encoding != UTF_8) {
        Some(encoding) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes)
            .map(String::from)
            .ok_or("is cut off or damaged: it starts as UTF-16 and does not go on so"),
        None => Ok(String::from_utf8(bytes).unwrap_or_else(|error| mixed(error.as_bytes()))),
    }
}

/// Text that is mostly ASCII has a zero in every other byte of its UTF-16 form.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes[..bytes.len().min(SAMPLE)].chunks_exact(2);
    let mostly_zero = |side: usize| {
        2 * pairs().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs().len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| mostly_zero(side)).map(|e| e.1)
}

/// Reads what is not UTF-8 as Windows-1252, which includes Latin-1. Files that have been through
/// several editors hold both.
fn mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn is_binary(text: &str) -> bool {
    let odd = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    text.contains('\0') || text.bytes().take(SAMPLE).filter(odd).count() > SAMPLE / 16
}

fn normalise(text: &str) -> String {
    // DOS editors end a file with Ctrl-Z.
    let mut rest = text.trim_end_matches('\u{1a}');
    let mut clean = String::with_capacity(rest.len());
    loop {
        let plain = rest.bytes().take_while(|b| matches!(b, b' '..=b'~' | b'\n' | b'\t')).count();
        clean.push_str(&rest[..plain]);
        let mut chars = rest[plain..].chars();
        let Some(c) = chars.next() else { return clean };
        rest = chars.as_str();
        match c {
            '\r' if rest.starts_with('\n') => {}
            '\r' => clean.push('\n'),
            // Byte-order marks, soft hyphens, zero-width characters and marks of direction.
            '\u{feff}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' => {}
            '\u{2060}'..='\u{2069}' => {}
            c if c.is_whitespace() => clean.push(' '),
            c => clean.push(c),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    const TEXT: &str = "; caf\u{e9} \u{2013}\n(a b)\n";

    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{TEXT}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(TEXT, u16::to_le_bytes),
            utf16(TEXT, u16::to_be_bytes),
            b"; caf\xe9 \x96\n(a\xa0b)\n".to_vec(),
            b"; caf\xc3\xa9 \x96\n(a b)\n\x1a".to_vec(),
            TEXT.replace('\n', "\r\n").into_bytes(),
            TEXT.replace('\n', "\r").into_bytes(),
            TEXT.replace(' ', "\u{c}").into_bytes(),
            TEXT.replace(' ', "\u{200b}\u{202f}").into_bytes(),
        ] {
            assert_eq!(decode(bytes.clone()).as_deref(), Ok(TEXT), "{bytes:?}");
        }
    }

    #[test]
    fn what_is_not_text_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0".to_vec()).unwrap_err().contains("binary"));
        assert!(decode(vec![0; 100]).unwrap_err().contains("binary"));
        assert!(decode(b"\xff\xfe(\0a".to_vec()).unwrap_err().contains("cut off"));
        assert!(decode(b"\xff\xfe\0\0(\0\0\0".to_vec()).unwrap_err().contains("UTF-32"));
    }
}
