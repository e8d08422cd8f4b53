//! Numbers, with a decimal point or a decimal comma, read exactly.

/// What may group thousands besides a point or a comma.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];
pub(super) const NOT_WHOLE: &str = "is not a whole number from 0";

/// A number as `digits` × 10^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    /// Reads `text` with `mark` as the decimal mark, and the other as a mark of thousands.
    pub(super) fn read(text: &str, mark: char) -> Option<Decimal> {
        let negative = text.starts_with(['-', '−']);
        let text = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
        let (text, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, places) = text.split_once(mark).unwrap_or((text, ""));
        let groups_digits = |letter: char| ".,".contains(letter) || SPACERS.contains(&letter);
        let mut groups = whole.split(groups_digits);
        let first = groups.next()?;
        if first.len() < whole.len()
            && !((1..=3).contains(&first.len())
                && !first.starts_with('0')
                && groups.all(|group| group.len() == 3))
        {
            return None;
        }
        let exponent = exponent.parse::<i16>().ok()?.into();
        let mut number = Decimal { digits: 0, exponent };
        for letter in whole.chars().filter(|&letter| !groups_digits(letter)) {
            number.append(letter.to_digit(10)?)?;
        }
        for letter in places.chars() {
            // Places beyond 38 digits are far below a nanosecond.
            number.exponent -= i32::from(number.append(letter.to_digit(10)?).is_some());
        }
        number.digits *= if negative { -1 } else { 1 };
        (!whole.is_empty() || !places.is_empty()).then_some(number)
    }

    fn append(&mut self, digit: u32) -> Option<()> {
        self.digits = self.digits.checked_mul(10)?.checked_add(digit.into())?;
        Some(())
    }

    pub(super) fn times(self, factor: i128) -> Option<Decimal> {
        Some(Decimal { digits: self.digits.checked_mul(factor)?, ..self })
    }

    /// The number times 10^`power`, to the nearest whole, and whether that is exact. Rounding
    /// undoes a float's noise, as in 0.29999999999999999.
    pub(super) fn scaled(self, power: i32) -> Option<(i128, bool)> {
        let exponent = self.exponent + power;
        let scale = 10i128.checked_pow(exponent.unsigned_abs());
        if exponent >= 0 {
            return Some((self.digits.checked_mul(scale?)?, true));
        }
        Some(scale.map_or((0, self.digits == 0), |scale| {
            let rest = self.digits.rem_euclid(scale);
            (self.digits.div_euclid(scale) + i128::from(rest >= scale / 2), rest == 0)
        }))
    }

    pub(super) fn whole(self) -> Option<u64> {
        self.scaled(0).filter(|(_, exact)| *exact)?.0.try_into().ok()
    }
}

/// What a cell may mean.
pub(super) enum Reading {
    /// One number, and the decimal mark if the cell shows which that is.
    Sure(Decimal, Option<char>),
    /// One number with a decimal point and another with a decimal comma, as `1,234`.
    Either { point: Decimal, comma: Decimal },
}

pub(super) fn read(text: &str) -> Option<Reading> {
    if !text.contains(['.', ',']) {
        return Some(Reading::Sure(Decimal::read(text, '.')?, None));
    }
    Some(match (Decimal::read(text, '.'), Decimal::read(text, ',')) {
        (Some(point), Some(comma)) => Reading::Either { point, comma },
        (Some(point), None) => Reading::Sure(point, Some('.')),
        (None, comma) => Reading::Sure(comma?, Some(',')),
    })
}

/// The whole number that `text` surely is.
pub(super) fn whole(text: &str) -> Option<u64> {
    match read(text)? {
        Reading::Sure(number, _) => number.whole(),
        Reading::Either { point, comma } => point.whole().xor(comma.whole()),
    }
}

/// How many digits `text` begins with.
pub(super) fn whole_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}
