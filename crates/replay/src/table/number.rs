//! Numbers, with a decimal point or a decimal comma, read exactly.

use rust_decimal::Decimal;

/// What may group thousands.
const SPACERS: [char; 8] = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];
pub(super) const NOT_WHOLE: &str = "is not a whole number from 0";

/// Reads `text` with `mark` as the decimal mark, and the other as a mark of thousands.
pub(super) fn decimal(text: &str, mark: char) -> Option<Decimal> {
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    let text = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E']).unwrap_or(text.len()));
    let mut groups = whole.split(SPACERS);
    let first = groups.next().filter(|first| whole_digits(first) == first.len())?;
    let is_grouped = may_lead_groups(first)
        && !rest.contains(['e', 'E'])
        && groups.all(|group| group.len() == 3);
    if first.len() < whole.len() && !is_grouped || rest.contains('_') {
        return None;
    }
    let plain = [sign, &whole.replace(SPACERS, ""), &rest.replacen(mark, ".", 1)].concat();
    plain.parse().or_else(|_| Decimal::from_scientific_lossy(&plain)).ok()
}

/// Whether a mark of thousands may follow these first `digits` of a number.
fn may_lead_groups(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

pub(super) fn as_whole(number: Decimal) -> Option<u64> {
    number.is_integer().then(|| number.try_into().ok())?
}

/// The nanoseconds in `count` units of so many. Rounding undoes a float's noise, as in 0.29999999999999999.
pub(super) fn nanoseconds(count: Decimal, unit: i128) -> Option<i128> {
    count.checked_mul(unit.into())?.round().try_into().ok()
}

/// What a cell may mean.
#[derive(Debug, PartialEq)]
pub(super) enum Reading {
    /// One number, and the decimal mark if the cell shows which that is.
    Sure(Decimal, Option<char>),
    /// One number with a decimal point and another with a decimal comma, as `1,234`.
    Either { point: Decimal, comma: Decimal },
}

pub(super) fn read(text: &str) -> Option<Reading> {
    // Most cells are plain digits, with or without a point, or are names.
    let whole = whole_digits(text);
    match &text.as_bytes()[whole..] {
        [] => Some(Reading::Sure(text.parse().ok()?, None)),
        [b'.', places @ ..] if places.iter().all(u8::is_ascii_digit) => {
            let point: Decimal = text.parse().ok()?;
            if places.len() == 3 && may_lead_groups(&text[..whole]) {
                return Some(Reading::Either { point, comma: point.mantissa().into() });
            }
            Some(Reading::Sure(point, Some('.')))
        }
        _ if text.starts_with(char::is_alphabetic) => None,
        _ if !text.contains(['.', ',']) => Some(Reading::Sure(decimal(text, '.')?, None)),
        _ => read_with_each_mark(text),
    }
}

fn read_with_each_mark(text: &str) -> Option<Reading> {
    Some(match (decimal(text, '.'), decimal(text, ',')) {
        (Some(point), Some(comma)) => Reading::Either { point, comma },
        (Some(point), None) => Reading::Sure(point, Some('.')),
        (None, comma) => Reading::Sure(comma?, Some(',')),
    })
}

/// The whole number that `text` surely is.
pub(super) fn whole(text: &str) -> Option<u64> {
    match read(text)? {
        Reading::Sure(number, _) => as_whole(number),
        Reading::Either { point, comma } => as_whole(point).xor(as_whole(comma)),
    }
}

/// How many digits `text` begins with.
pub(super) fn whole_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_reads_digits_with_a_point_as_the_general_way_does() {
        for whole in ["", "0", "7", "012", "120", "999", "1000", &"9".repeat(40)] {
            for places in ["5", "25", "000", "050", "125", "1250"] {
                let text = format!("{whole}.{places}");
                assert_eq!(read(&text), read_with_each_mark(&text), "{text}");
            }
        }
    }
}
