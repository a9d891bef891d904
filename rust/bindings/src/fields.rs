//! The two loops over every byte of a CSV file: cutting it into fields, and reading plain numbers.
//!
//! Both fill arrays of the caller, who thereby limits the memory.

use fast_float2::parse;
use memchr::{memchr, memchr2};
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
    let mut ends_line = true;
    while let (Some(cut), Some(line)) = (cuts.get_mut(cut_count), lines.get_mut(line_count)) {
        (*cut, *line) = (start as isize - 1, cut_count as isize);
        cut_count += 1;
        line_count += usize::from(ends_line);
        let rest = &text[start..];
        let Some(length) = quoted(rest, separator).or_else(|| memchr2(separator, b'\n', rest))
        else {
            break;
        };
        ends_line = rest[length] == b'\n';
        start += length + 1;
    }
    Ok((cut_count, line_count))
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
    text: &[u8],
    cuts: PyReadonlyArray1<isize>,
    ends: PyReadonlyArray1<isize>,
    mut values: PyReadwriteArray1<f64>,
    mut marks: PyReadwriteArray1<u8>,
    mut twofold: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let spans = cuts.as_array().into_iter().zip(ends.as_array());
    let places =
        (values.as_slice_mut()?.iter_mut()).zip(marks.as_slice_mut()?).zip(twofold.as_slice_mut()?);
    for ((&cut, &end), ((value, mark), twofold)) in spans.zip(places) {
        let field = text.get(cut.wrapping_add(1) as usize..end as usize);
        (*value, *mark, *twofold) = field.and_then(plain).unwrap_or((f64::NAN, 0, false));
    }
    Ok(())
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
