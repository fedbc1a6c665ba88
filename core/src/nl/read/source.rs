//! The numbers and letters of a file, in text or in binary, and where each stands.

use std::fmt::Display;
use std::str::FromStr;

use crate::nl::error::{NlError, NlErrorKind};

/// The most characters of a word that a message repeats.
const LONGEST_QUOTE: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// Each method's `what` completes "expected …".
pub struct Input<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the last item began.
    mark: usize,
    encoding: Encoding,
    /// Whether a binary file gives an operator's number in 16 bits and not in 32.
    pub has_short_opcodes: bool,
}

fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Bytes from a file, made fit for a message.
pub fn quoted(word: &[u8]) -> String {
    let text = String::from_utf8_lossy(&word[..word.len().min(LONGEST_QUOTE)]);
    format!("`{}`", text.escape_debug())
}

impl<'a> Input<'a> {
    /// Every file begins as text.
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut source = Self {
            bytes,
            at: 0,
            mark: 0,
            encoding: Encoding::Text,
            has_short_opcodes: false,
        };
        source.skip_empty_lines();
        source
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    /// An error at the last item read.
    #[cold]
    pub fn error(&self, kind: NlErrorKind, cause: impl Display) -> NlError {
        if self.encoding != Encoding::Text {
            return NlError::new(kind, format!("byte {}: {cause}", self.mark));
        }
        let breaks = self.bytes[..self.mark]
            .iter()
            .enumerate()
            .filter(|&(at, &byte)| {
                byte == b'\n'
                    || (byte == b'\r'
                        && !self.bytes.get(at + 1).is_some_and(|&next| ends_line(next)))
            });
        NlError::new(kind, format!("line {}: {cause}", breaks.count() + 1))
    }

    #[cold]
    pub fn malformed(&self, cause: impl Display) -> NlError {
        self.error(NlErrorKind::Malformed, cause)
    }

    #[cold]
    pub fn unexpected(&self, found: &[u8], what: &str) -> NlError {
        self.malformed(match found {
            [] if self.remaining() == 0 => format!("the file ends where {what} should be"),
            [] => format!("the line ends where {what} should be"),
            _ => format!("expected {what}, but found {}", quoted(found)),
        })
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let len = rest.iter().position(|&byte| !keep(byte));
        let taken = &rest[..len.unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn skip_comment(&mut self) {
        self.take_while(|byte| !ends_line(byte));
    }

    fn skip_empty_lines(&mut self) {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace());
            if self.bytes.get(self.at) != Some(&b'#') {
                return;
            }
            self.skip_comment();
        }
    }

    /// The next word of a line of text, which is empty at its end.
    fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| matches!(byte, b' ' | b'\t'));
        self.mark = self.at;
        self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#')
    }

    /// Whether a line of text has another word.
    pub fn line_goes_on(&mut self) -> bool {
        let (at, mark) = (self.at, self.mark);
        let goes_on = !self.word().is_empty();
        (self.at, self.mark) = (at, mark);
        goes_on
    }

    /// Moves on to the next line with something on it. A binary file has no lines.
    pub fn end_line(&mut self) -> Result<(), NlError> {
        if self.encoding == Encoding::Text {
            match self.word() {
                [] => self.skip_empty_lines(),
                extra => return Err(self.unexpected(extra, "the end of the line")),
            }
        }
        Ok(())
    }

    /// What is left of a line of text, without the spaces around it.
    pub fn rest_of_line(&self) -> &'a [u8] {
        let mut lines = self.bytes[self.at..].split(|&byte| ends_line(byte));
        lines.next().unwrap_or_default().trim_ascii()
    }

    /// Ends the header's last line, after which the file has this encoding.
    pub fn end_header(&mut self, encoding: Encoding) -> Result<(), NlError> {
        if encoding == Encoding::Text {
            return self.end_line();
        }
        self.take_while(|byte| byte != b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        self.encoding = encoding;
        Ok(())
    }

    fn take(&mut self, len: usize, what: &str) -> Result<&'a [u8], NlError> {
        self.mark = self.at;
        let Some(taken) = self.bytes[self.at..].get(..len) else {
            self.at = self.bytes.len();
            return Err(self.unexpected(&[], what));
        };
        self.at += len;
        Ok(taken)
    }

    /// The bytes of a binary number, lowest first.
    fn little_endian<const N: usize>(&mut self, what: &str) -> Result<[u8; N], NlError> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N, what)?);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn parsed<T: FromStr>(&mut self, what: &str) -> Result<T, NlError> {
        let word = self.word();
        let parsed = str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        parsed.ok_or_else(|| self.unexpected(word, what))
    }

    /// The character that a line begins with.
    pub fn letter(&mut self, what: &str) -> Result<u8, NlError> {
        Ok(self.take(1, what)?[0])
    }

    /// An error for a [`Input::letter`] that is none of those allowed.
    pub fn wrong_letter(&mut self, what: &str) -> NlError {
        let start = self.mark;
        if self.encoding == Encoding::Text {
            self.skip_comment();
        }
        self.unexpected(&self.bytes[start..self.at], what)
    }

    pub fn integer(&mut self, what: &str) -> Result<i64, NlError> {
        match self.encoding {
            Encoding::Text => self.parsed(what),
            _ => Ok(i32::from_le_bytes(self.little_endian(what)?).into()),
        }
    }

    pub fn short_integer(&mut self, what: &str) -> Result<i64, NlError> {
        match self.encoding {
            Encoding::Text => self.parsed(what),
            _ => Ok(i16::from_le_bytes(self.little_endian(what)?).into()),
        }
    }

    pub fn natural(&mut self, what: &str) -> Result<usize, NlError> {
        let integer = self.integer(what)?;
        usize::try_from(integer).map_err(|_| self.unexpected(integer.to_string().as_bytes(), what))
    }

    pub fn opcode(&mut self, what: &str) -> Result<usize, NlError> {
        if !self.has_short_opcodes {
            return self.natural(what);
        }
        Ok(u16::from_le_bytes(self.little_endian(what)?).into())
    }

    /// The number of one of `len` things. `noun` names one.
    pub fn index(&mut self, noun: &str, len: usize) -> Result<usize, NlError> {
        let index = self.natural("an index")?;
        if index >= len {
            let cause = format!("there is no {noun} {index}: the header has {len}, counted from 0");
            return Err(self.malformed(cause));
        }
        Ok(index)
    }

    /// It may be infinite, but not NaN.
    pub fn number(&mut self, what: &str) -> Result<f64, NlError> {
        let number = match self.encoding {
            Encoding::Text => self.parsed(what)?,
            _ => f64::from_le_bytes(self.little_endian(what)?),
        };
        if number.is_nan() {
            return Err(self.error(NlErrorKind::NotFinite, format!("{what} is NaN")));
        }
        Ok(number)
    }

    pub fn finite(&mut self, what: &str) -> Result<f64, NlError> {
        let number = self.number(what)?;
        if number.is_infinite() {
            return Err(self.error(NlErrorKind::NotFinite, format!("{what} is infinite")));
        }
        Ok(number)
    }

    pub fn name(&mut self, what: &str) -> Result<&'a [u8], NlError> {
        if self.encoding != Encoding::Text {
            let len = self.natural(what)?;
            return self.take(len, what);
        }
        match self.word() {
            [] => Err(self.unexpected(&[], what)),
            name => Ok(name),
        }
    }
}
