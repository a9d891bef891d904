//! The two loops over every byte of a CSV file: cutting it into fields, and reading plain numbers.
//!
//! Both fill arrays of the caller, who thereby limits the memory.

use fast_float2::parse;
use memchr::memchr;
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

/// The longest cell that is read as a number here.
const LONGEST: usize = 32;

/// Writes to `cuts` the offsets of the separators and line ends outside quotes, and to `lines`
/// which of these are the line ends. Stops when either is full, and returns how many each holds.
///
/// They begin with a line end at −1, so that every field lies between two cuts.
#[pyfunction]
pub fn cut_fields(
    text: &[u8],
    separator: u8,
    mut cuts: PyReadwriteArray1<isize>,
    mut lines: PyReadwriteArray1<isize>,
) -> PyResult<(usize, usize)> {
    let (cuts, lines) = (cuts.as_slice_mut()?, lines.as_slice_mut()?);
    let (mut start, mut cut_count, mut line_count) = (0, 0, 0);
    let (mut ends_line, mut stops) = (true, stops(text, separator));
    while let (Some(cut), Some(line)) = (cuts.get_mut(cut_count), lines.get_mut(line_count)) {
        (*cut, *line) = (start as isize - 1, cut_count as isize);
        cut_count += 1;
        line_count += usize::from(ends_line);
        let rest = &text[start..];
        let enclosed = if let [b'"' | b' ', ..] = rest { quoted(rest, separator) } else { None };
        let least = start + enclosed.unwrap_or(0);
        let Some(end) = stops.find(|&at| at >= least) else { break };
        (ends_line, start) = (text[end] == b'\n', end + 1);
    }
    Ok((cut_count, line_count))
}

/// The offsets of all separators and line ends. Fields are too short for a search of each to pay.
fn stops(text: &[u8], separator: u8) -> impl Iterator<Item = usize> {
    text.chunks(64).enumerate().flat_map(move |(block, bytes)| {
        let mut flags = [0; 64];
        for (flag, &byte) in flags.iter_mut().zip(bytes) {
            *flag = u8::from(byte == separator) | u8::from(byte == b'\n');
        }
        // The product gathers eight flags in its top byte.
        let gather = |&eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let mut bits =
            flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight));
        std::iter::from_fn(move || {
            let at = (bits != 0).then(|| 64 * block + bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            at
        })
    })
}

/// The length of the first field, if quotes enclose all of it but for spaces.
///
/// Any other quote is a mere character, as in 51°30'26"N, and must not swallow the rows that follow.
fn quoted(text: &[u8], separator: u8) -> Option<usize> {
    let unpadded = |bytes: &[u8]| bytes.iter().position(|&b| b != b' ' || b == separator);
    let mut rest = text[unpadded(text)?..].strip_prefix(b"\"")?;
    loop {
        rest = &rest[memchr(b'"', rest)? + 1..];
        match rest.strip_prefix(b"\"") {
            Some(after_doubled) => rest = after_doubled,
            None => break,
        }
    }
    let end = text.len() - rest.len() + unpadded(rest)?;
    (text[end] == separator || text[end] == b'\n').then_some(end)
}

/// Writes the fields between `cuts` and `ends` to the arrays of a `locbb.io.sheet.Plain`.
#[pyfunction]
pub fn read_plain(
    py: Python,
    text: &[u8],
    cuts: PyReadonlyArray1<isize>,
    ends: PyReadonlyArray1<isize>,
    mut values: PyReadwriteArray1<f64>,
    mut marks: PyReadwriteArray1<u8>,
    mut twofold: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let (cuts, ends) = (cuts.as_array(), ends.as_array());
    let places =
        (values.as_slice_mut()?.iter_mut()).zip(marks.as_slice_mut()?).zip(twofold.as_slice_mut()?);
    let places = places.take(cuts.len().min(ends.len()));
    py.detach(move || {
        for (row, ((value, mark), twofold)) in places.enumerate() {
            let field =
                text.get(cuts[row].wrapping_add(1) as usize..ends[row] as usize).unwrap_or(&[]);
            match short(field) {
                Some(read) => (*value, *mark, *twofold) = read,
                None => (*value, *mark, *twofold) = plain(field).unwrap_or((f64::NAN, 0, false)),
            }
        }
    });
    Ok(())
}

/// The same as [`plain`], but only for up to 15 digits with at most a minus and a mark. Their
/// whole number and its power of ten are exact, so the quotient is correctly rounded.
#[inline(always)]
fn short(field: &[u8]) -> Option<(f64, u8, bool)> {
    const TENS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, unsigned) = if let [b'-', rest @ ..] = field { (-1.0, rest) } else { (1.0, field) };
    if unsigned.len() > 15 || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let (mut number, mut mark, mut decimals) = (0, 0, 0);
    for (at, &byte) in unsigned.iter().enumerate() {
        match byte {
            b'0'..=b'9' => number = 10 * number + i64::from(byte - b'0'),
            b'.' | b',' if mark == 0 => (mark, decimals) = (byte, unsigned.len() - at - 1),
            _ => return None,
        }
    }
    let twofold = (decimals == 3) & (unsigned.len() <= 7) & (unsigned[0] != b'0');
    Some((sign * number as f64 / TENS[decimals], mark, twofold))
}

/// The correctly rounded value, the decimal mark or 0, and whether that may also part thousands.
fn plain(field: &[u8]) -> Option<(f64, u8, bool)> {
    let cell = match field.strip_prefix(b" ").unwrap_or(field) {
        [b'"', cell @ .., b'"'] | cell => cell,
    };
    if cell.len() > LONGEST {
        return None;
    }
    let ([b'+' | b'-', unsigned @ ..] | unsigned) = cell;
    let whole = unsigned.iter().take_while(|b| b.is_ascii_digit()).count();
    let digits = |bytes: &[u8]| bytes.iter().all(u8::is_ascii_digit);
    let (value, mark, decimals) = match &unsigned[whole..] {
        [] | [b'e' | b'E', ..] => return Some((parse(cell).ok()?, 0, false)),
        [b'.', decimals @ ..] => (parse(cell).ok()?, b'.', decimals),
        [b',', decimals @ ..] if digits(decimals) => {
            let with_point = &mut [0; LONGEST][..cell.len()];
            with_point.copy_from_slice(cell);
            with_point[cell.len() - decimals.len() - 1] = b'.';
            (parse(with_point).ok()?, b',', decimals)
        }
        _ => return None,
    };
    let leads_thousands = whole <= 3 && matches!(unsigned, [b'1'..=b'9', ..]);
    let twofold = decimals.len() == 3 && digits(decimals) && leads_thousands;
    Some((value, mark, twofold))
}
