//! Indices and keys of any type, reduced to a form that a model can own.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::whole::Whole;

/// The most axes that a declaration may have. The macro enforces it.
const MAX_AXES: usize = 12;

/// A key, known by its hash and its `Debug` text.
///
/// So a model borrows nothing from its keys, and `String`, `&String` and `&str` name the same
/// element, as do integers of all widths.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    fingerprint: u64,
    text: Box<str>,
}

impl Key {
    pub fn new<K: Hash + Debug + ?Sized>(key: &K) -> Self {
        let mut hasher = Widening(DefaultHasher::new());
        key.hash(&mut hasher);
        Self {
            fingerprint: hasher.finish(),
            text: format!("{key:?}").into(),
        }
    }

    /// The key as it stands between square brackets.
    pub fn label(&self) -> &str {
        let inner = self
            .text
            .strip_prefix('(')
            .and_then(|text| text.strip_suffix(')'));
        inner.unwrap_or(&self.text)
    }
}

/// The integers of an index such as `3` or `(t, k)`.
#[derive(Default)]
pub struct Integers {
    values: [Whole; MAX_AXES],
    len: usize,
    other: bool,
}

impl Integers {
    #[inline]
    pub fn of<K: Hash + ?Sized>(index: &K) -> Self {
        let mut hasher = Widening(Self::default());
        index.hash(&mut hasher);
        hasher.0
    }

    /// `None` if the index held anything else.
    #[inline]
    pub fn get(&self) -> Option<&[Whole]> {
        self.values.get(..self.len).filter(|_| !self.other)
    }
}

impl Hasher for Integers {
    fn finish(&self) -> u64 {
        0
    }

    fn write(&mut self, _: &[u8]) {
        self.other = true;
    }

    #[inline]
    fn write_i128(&mut self, value: i128) {
        if let Some(entry) = self.values.get_mut(self.len) {
            *entry = Whole(value);
        }
        self.len += 1;
    }
}

/// Passes every integer on as an `i128`.
struct Widening<H>(H);

macro_rules! widen {
    ($($method:ident: $integer:ty),*) => {$(
        #[inline]
        fn $method(&mut self, value: $integer) {
            self.0.write_i128(value as i128);
        }
    )*};
}

impl<H: Hasher> Hasher for Widening<H> {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    widen!(write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_u128: u128, write_usize: usize);
    widen!(write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64, write_i128: i128, write_isize: isize);
}

/// A label with the escapes of `Debug` undone, for places that do their own escaping.
pub fn unescaped(label: &str) -> String {
    let (mut plain, mut letters) = (String::new(), label.chars());
    while let Some(letter) = letters.next() {
        plain.push(match (letter == '\\').then(|| letters.next()).flatten() {
            None => letter,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('0') => '\0',
            Some('u') => {
                let digits: String = letters
                    .by_ref()
                    .skip(1)
                    .take_while(|&digit| digit != '}')
                    .collect();
                u32::from_str_radix(&digits, 16)
                    .ok()
                    .and_then(char::from_u32)
                    .unwrap_or(char::REPLACEMENT_CHARACTER)
            }
            Some(other) => other,
        });
    }
    plain
}
