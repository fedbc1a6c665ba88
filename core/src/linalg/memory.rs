//! Allocation that fails with an error, for what can be far larger than the model.

/// A matrix or its factors do not fit in memory, or in the range of 32-bit positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge {
    /// About how many numbers they would hold.
    pub entries: u64,
}

/// Less is not worth a question to the allocator.
pub const FIRST_QUESTION: usize = 64 << 20;

/// Asks for memory and gives it back untouched. A system that promises more than it has may still
/// run out later.
pub fn is_available(bytes: usize) -> bool {
    room_for::<u8>(bytes).map(std::hint::black_box).is_ok()
}

/// Whether so many numbers of eight bytes would fit, in whatever pieces they are then allocated.
pub fn require(entries: u64) -> Result<(), TooLarge> {
    match usize::try_from(entries.saturating_mul(8)) {
        Ok(bytes) if bytes < FIRST_QUESTION || is_available(bytes) => Ok(()),
        _ => Err(TooLarge { entries }),
    }
}

/// An empty vector with room for `len` items, which costs nothing until it is filled.
pub fn room_for<T>(len: usize) -> Result<Vec<T>, TooLarge> {
    let (mut vector, entries) = (Vec::new(), len as u64);
    (vector.try_reserve_exact(len)).map_err(|_| TooLarge { entries })?;
    Ok(vector)
}

/// `len` copies of `item`.
pub fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>, TooLarge> {
    let mut vector = room_for(len)?;
    vector.resize(len, item);
    Ok(vector)
}
