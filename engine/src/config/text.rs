//! From the bytes of a file, as any editor saves them, to text.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest config, in bytes.
pub(super) const MAX_SIZE: usize = 1 << 20;

/// Reads and decodes a config file.
pub(super) fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| {
            let way_out = match path.is_dir() {
                true => "give a TOML file, or continue a run with `backreact resume`",
                false => "check the path, or start from one that `backreact example` lists",
            };
            let path = path.display();
            Error::bad_input(format!("cannot read the config {path}: {cause}; {way_out}"))
        })?;
    if bytes.len() > MAX_SIZE {
        return Err(Error::bad_input(format!(
            "{} is larger than 1 MiB, the limit on the size of a config; is it the right file?",
            path.display()
        )));
    }
    Ok(decode(&bytes))
}

/// Decodes UTF-8, UTF-16 and UTF-32, and takes anything else as Latin-1.
///
/// Keys and numbers are ASCII, so a wrong guess of the code page can only change a comment.
pub(super) fn decode(bytes: &[u8]) -> String {
    // Without a byte-order mark, the zero bytes of the first character give the encoding away.
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => bytes.utf8_chunks().fold(String::new(), |mut text, chunk| {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|byte| char::from(*byte)));
            text
        }),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|pair| unit(*pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |quad: &[u8; 4]| char::from_u32(unit(*quad));
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|c| character(c).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// Drops byte-order marks and the end-of-file mark of DOS, ends every line with `\n`, and makes
/// the special spaces of text pasted from a page plain, except within quotes.
pub(super) fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    let mut quote = None;
    let plain = |c: char| {
        match (quote, c) {
            (_, '\n') => quote = None,
            (None, '"' | '\'') => quote = Some(c),
            (Some(opening), _) if c == opening => quote = None,
            (None, _) if !c.is_ascii() && c.is_whitespace() => return ' ',
            _ => {}
        }
        c
    };
    text.chars().map(plain).collect()
}

/// A name without the differences that do not count: letter case, and `-` against `_`.
pub(super) fn canonical(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

/// The candidate that `name` is most likely a misspelling of.
pub(super) fn closest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = canonical(name);
    let score = |candidate: &str| {
        let candidate = canonical(candidate);
        let abbreviates = name.len().min(candidate.len()) >= 3
            && (candidate.starts_with(&name) || name.starts_with(&candidate));
        let similarity = strsim::normalized_damerau_levenshtein(&name, &candidate);
        if abbreviates { similarity.max(0.7) } else { similarity }
    };
    candidates
        .into_iter()
        .map(|candidate| (score(candidate), candidate))
        .filter(|(score, _)| *score >= 0.5)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// A user's text, made short and free of control characters for a message.
pub(super) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 160;
    let mut shown: String =
        text.chars().take(LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() {
        shown.push('…');
    }
    shown
}
