//! Whole files, in and out.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::{NlError, NlErrorKind};

/// The most bytes of a file. Whatever such a file holds can be numbered in 32 bits.
const MAX_BYTES: u64 = 1 << 30;

pub fn check_size(bytes: u64) -> Result<(), NlError> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    let message = format!("the file is longer than the limit of {MAX_BYTES} bytes (1 GiB)");
    Err(NlError::new(NlErrorKind::TooLarge, message))
}

pub fn read(path: &Path) -> Result<Vec<u8>, NlError> {
    let failed = |error: io::Error| NlError::io("read", path, error);
    let fits = |bytes: u64| check_size(bytes).map_err(|error| error.in_file(path));
    let file = File::open(path).map_err(failed)?;
    let stated = file.metadata().map_err(failed)?.len();
    fits(stated)?;
    let mut bytes = Vec::with_capacity(stated as usize);
    // A pipe states no length.
    file.take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(failed)?;
    fits(bytes.len() as u64)?;
    Ok(bytes)
}

/// Drops a byte-order mark, and turns what it marks as UTF-16 into UTF-8.
pub fn decoded(bytes: &[u8]) -> Cow<'_, [u8]> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
    };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => Cow::Borrowed(rest),
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => Cow::Borrowed(bytes),
    }
}

/// The file of the same stub with another extension. Only `.nl` is not part of a stub.
pub fn sibling(path: &Path, extension: &str) -> PathBuf {
    if path
        .extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("nl"))
    {
        return path.with_extension(extension);
    }
    let mut name = path.as_os_str().to_owned();
    name.extend([".", extension].map(std::ffi::OsStr::new));
    name.into()
}

/// Writes a file under another name and then renames it, so that nobody ever reads half of it.
pub fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), NlError> {
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_file_name(format!(".vincolo-{}-{number}.tmp", std::process::id()));
    let failed = |error: io::Error| NlError::io("write", path, error);
    let mut out = BufWriter::new(File::create_new(&draft).map_err(failed)?);
    let written = contents(&mut out).and_then(|()| out.flush());
    drop(out);
    written
        .and_then(|()| fs::rename(&draft, path))
        .map_err(|error| {
            // The first error is the one to report.
            let _ = fs::remove_file(&draft);
            failed(error)
        })
}
