//! Bounds on the text of an input. Past one, the input is refused with an error that names it.

/// The size of one file, in bytes.
pub(crate) const MAX_FILE_BYTES: usize = 256 << 20;

/// How deep brackets may nest. Later stages recurse over the model, and rely on this bound.
pub(crate) const MAX_NESTING: usize = 1000;

/// The digits of one number, without its exponent.
pub(crate) const MAX_DIGITS: usize = 400;

/// The size of a number's exponent, as in `1e-400`.
pub(crate) const MAX_EXPONENT: u32 = 400;

/// How many bytes of PDDL may be repeated when each `when` and `forall` is copied to every effect
/// under it.
pub(crate) const MAX_COPIED_BYTES: usize = 16 << 20;

/// How many pairs of an object or a type and a type above it may be gone through.
pub(crate) const MAX_TYPE_PAIRS: usize = 50_000_000;

/// How many errors one reading lists.
pub(crate) const MAX_ERRORS: usize = 100;
