//! Lines, words and numbers of a text file, and errors that name the line.

use std::fmt;

/// Why a file cannot be read.
#[derive(Debug, PartialEq)]
pub struct ReadError {
    /// Counted from 1.
    pub line: usize,
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for ReadError {}

pub fn refuse<T>(line: usize, cause: impl Into<String>) -> Result<T, ReadError> {
    let cause = cause.into();
    Err(ReadError { line, cause })
}

/// UTF-8, or UTF-16 if a byte-order mark says so, with every line ending in `\n`. A byte that is
/// neither is harmless in a comment, and is refused as a word anywhere else.
pub fn decode(bytes: Vec<u8>) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    };
    match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text,
    }
}

/// A word, and the line that it is on.
#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Word<'_> {
    pub fn unexpected<T>(self, expected: &str) -> Result<T, ReadError> {
        let shown: String = self.text.chars().take(40).collect();
        refuse(self.line, format!("expected {expected}, found {shown:?}"))
    }

    pub fn number(self) -> Result<f64, ReadError> {
        match self.text.parse() {
            Ok(number) if f64::is_finite(number) => Ok(number),
            _ => self.unexpected("a finite number"),
        }
    }

    pub fn whole<T: std::str::FromStr>(self, what: &str) -> Result<T, ReadError> {
        self.text.parse().or_else(|_| self.unexpected(what))
    }
}

/// The words of each line that has any. A comment runs from `#` to the end of its line.
pub fn lines(text: &str) -> impl Iterator<Item = Vec<Word<'_>>> {
    // Files that were joined have a byte-order mark at the start of each part.
    let is_space = |c: char| c.is_whitespace() || c == '\u{feff}';
    (text.lines().zip(1..))
        .map(move |(text, line)| {
            let content = text.split_once('#').map_or(text, |(content, _)| content);
            let words = content.split(is_space).filter(|word| !word.is_empty());
            words.map(|text| Word { line, text }).collect::<Vec<_>>()
        })
        .filter(|words| !words.is_empty())
}
