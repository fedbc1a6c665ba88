//! Indices and keys of any type, reduced to a form that a model can own.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::whole::Whole;

/// The most axes that a declaration may have. The macro enforces it.
const MAX_AXES: usize = 12;

/// They are invisible, but belong to the spelling of Persian and of the scripts of India.
const JOINERS: [char; 2] = ['\u{200c}', '\u{200d}'];

/// A key, known by its hash and its `Debug` text.
///
/// So a model borrows nothing from its keys, and `String`, `&String` and `&str` name the same
/// element, as do integers of all widths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key {
    /// `None` for a key that is known by its text alone.
    fingerprint: Option<u64>,
    text: Box<str>,
    /// Whether an unequal key that prints alike came before it in its set.
    is_twin: bool,
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.text.hash(hasher);
        self.fingerprint.filter(|_| self.is_twin).hash(hasher);
    }
}

/// Finds a key that is equal to this one as far as both are known.
#[derive(Hash)]
pub struct Alike<'a>(pub &'a Key);

impl indexmap::Equivalent<Key> for Alike<'_> {
    fn equivalent(&self, other: &Key) -> bool {
        let fingerprints = self.0.fingerprint.zip(other.fingerprint);
        self.0.text == other.text
            && self.0.is_twin == other.is_twin
            && fingerprints.is_none_or(|(a, b)| a == b)
    }
}

impl Key {
    pub fn new<K: Hash + Debug + ?Sized>(key: &K) -> Self {
        let mut hasher = Widening(DefaultHasher::new());
        key.hash(&mut hasher);
        let text = legible(format!("{key:?}"));
        Self {
            // A sequence of integers is hashed as its bytes, which differ with their width.
            fingerprint: (!text.contains('[')).then(|| hasher.finish()),
            text: text.into(),
            is_twin: false,
        }
    }

    /// The key that is a tuple of keys with these texts, or the only one of them.
    pub fn of_parts(parts: &[String]) -> Self {
        let text = match parts {
            [only] => only.clone(),
            _ => format!("({})", parts.join(", ")),
        };
        Self {
            fingerprint: None,
            text: text.into(),
            is_twin: false,
        }
    }

    /// The same key as the first that prints so, or as a later one.
    pub fn as_twin(&self, is_twin: bool) -> Self {
        Self {
            is_twin,
            ..self.clone()
        }
    }

    /// A twin that only its number tells from the others.
    pub fn numbered(self, number: usize) -> Self {
        Self {
            fingerprint: Some(number as u64),
            is_twin: true,
            ..self
        }
    }

    pub fn is_twin(&self) -> bool {
        self.is_twin
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of each field if it is a tuple, and otherwise its own.
    pub fn parts(&self) -> Vec<String> {
        let label = self.label();
        if label.len() == self.text.len() {
            return vec![label.to_owned()];
        }
        let (mut parts, mut start, mut depth, mut quote) = (Vec::new(), 0, 0, None);
        let mut letters = label.char_indices();
        while let Some((at, letter)) = letters.next() {
            match (letter, quote) {
                ('\\', Some(_)) => drop(letters.next()),
                (_, Some(open)) => quote = (letter != open).then_some(open),
                ('"' | '\'', None) => quote = Some(letter),
                ('(' | '[' | '{', None) => depth += 1,
                (')' | ']' | '}', None) => depth -= 1,
                (',', None) if depth == 0 => {
                    parts.push(label[start..at].trim().to_owned());
                    start = at + 1;
                }
                _ => {}
            }
        }
        parts.push(label[start..].trim().to_owned());
        parts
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

/// `Debug` text with the marks of other scripts, such as vowels and accents, as themselves.
fn legible(text: String) -> String {
    if !text.contains("\\u{") {
        return text;
    }
    let (mut plain, mut rest) = (String::new(), text.as_str());
    while let Some(at) = rest.find('\\') {
        let escape = rest[at..]
            .strip_prefix("\\u{")
            .and_then(|x| x.split_once('}'));
        let mark = escape.and_then(|(digits, after)| {
            let mark = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            // After a letter, only what cannot be printed is escaped.
            (format!("a{mark}").escape_debug().count() == 2 || JOINERS.contains(&mark))
                .then_some((mark, after))
        });
        let kept = if rest[at..].starts_with("\\\\") { 2 } else { 1 };
        plain.push_str(&rest[..if mark.is_some() { at } else { at + kept }]);
        plain.extend(mark.map(|mark| mark.0));
        rest = mark.map_or(&rest[at + kept..], |mark| mark.1);
    }
    plain + rest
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

/// A label that is one string is that string. Any other stays as it is, with its strings quoted.
pub fn unquoted(label: String) -> String {
    let inside = label
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    match inside {
        Some(text) if !text.replace("\\\\", "").replace("\\\"", "").contains('"') => {
            unescaped(text)
        }
        _ => label,
    }
}
