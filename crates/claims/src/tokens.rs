//! The words and signs of claims, in ASCII and as the paper prints them.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Range;

use channel_model::Fraction;

use crate::Quantity;
use crate::error::{Mistake, VOCABULARY};
use crate::expression::{Binary, Relation, Unary};
use crate::number::Number;
use crate::symbols::{Definition, Symbol};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Number(Fraction),
    /// An exponent in superscript.
    Raised(Fraction),
    Symbol(Definition),
    /// A word that the language does not know, and so must be a parameter of the algorithm.
    Parameter,
    OfOne(Unary),
    OfTwo(Binary),
    /// A function of two or more, which takes them two at a time.
    OfSeveral(Binary),
    /// An opening bracket: the one that closes it, and what they do to their content.
    Open(char, Option<Unary>),
    Relation(Relation),
    Quantity(Quantity),
    Stable,
    For,
    And,
    /// An operator, a comma or a closing bracket.
    Sign(char),
    End,
}

const CEIL: Unary = |number| Ok(number.ceil());
const FLOOR: Unary = |number| Ok(number.floor());
const MIN: Binary = |a, b| Ok(if a.compare(b).is_le() { a } else { b }.clone());
const MAX: Binary = |a, b| Ok(if a.compare(b).is_ge() { a } else { b }.clone());

/// Each token's spellings.
const SPELLINGS: &[(&[&str], Token)] = &[
    (&["n"], Token::Symbol(Definition::OfSystem(|symbols| symbols.size.n))),
    (&["k"], Token::Symbol(Definition::OfSystem(|symbols| symbols.size.k))),
    (&["rho", "ρ"], Token::Symbol(Definition::Rate)),
    (&["beta", "β"], Token::Symbol(Definition::OfLoad(|symbols| symbols.beta()))),
    (&["lambda", "λ"], Token::Symbol(Definition::JamRate)),
    (&["b"], Token::Symbol(Definition::JamBurst)),
    (&["log2", "lg"], Token::OfOne(Number::log2)),
    (&["ln"], Token::OfOne(Number::ln)),
    (&["sqrt"], Token::OfOne(Number::sqrt)),
    (&["ceil"], Token::OfOne(CEIL)),
    (&["floor"], Token::OfOne(FLOOR)),
    (&["binomial", "C"], Token::OfTwo(Number::binomial)),
    (&["min"], Token::OfSeveral(MIN)),
    (&["max"], Token::OfSeveral(MAX)),
    (&["("], Token::Open(')', None)),
    (&["⌈"], Token::Open('⌉', Some(CEIL))),
    (&["⌊"], Token::Open('⌋', Some(FLOOR))),
    (&["<"], Token::Relation(&[Less])),
    (&["<=", "≤"], Token::Relation(&[Less, Equal])),
    (&[">"], Token::Relation(&[Greater])),
    (&[">=", "≥"], Token::Relation(&[Greater, Equal])),
    (&["=", "=="], Token::Relation(&[Equal])),
    (&["delay", "latency"], Token::Quantity(Quantity::Delay)),
    (&["queue"], Token::Quantity(Quantity::Queue)),
    (&["hops"], Token::Quantity(Quantity::Hops)),
    (&["stable"], Token::Stable),
    (&["for"], Token::For),
    (&["and"], Token::And),
    (&["+"], Token::Sign('+')),
    (&["-", "−"], Token::Sign('-')),
    (&["*", "·", "×"], Token::Sign('*')),
    (&["/"], Token::Sign('/')),
    (&["^", "**"], Token::Sign('^')),
    (&[","], Token::Sign(',')),
    (&[")"], Token::Sign(')')),
    (&["⌉"], Token::Sign('⌉')),
    (&["⌋"], Token::Sign('⌋')),
];

const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
pub(crate) const SHAPE: &str =
    "a claim begins with \"delay <=\", \"queue <=\", \"hops <=\" or \"stable for\"";

/// The tokens of `text` with the bytes of each, and last [`Token::End`]. The language's own names
/// need no gap between them, so `βn` is two. A parameter's name is a whole word.
pub(crate) fn tokens(
    text: &str,
    symbols: &[Symbol],
) -> Result<Vec<(Token, Range<usize>)>, Mistake> {
    let mut found = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let number = |digits: &str, length| {
            digits.parse().map_err(|why| Mistake::new(start..start + length, format!("this {why}")))
        };
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let length = number_length(rest);
            (Token::Number(number(&rest[..length], length)?), length)
        } else if RAISED_DIGITS.contains(&first) {
            let length = rest.len() - rest.trim_start_matches(RAISED_DIGITS).len();
            let value = |letter| RAISED_DIGITS.iter().position(|&digit| digit == letter);
            let digits = rest.chars().map_while(value).map(|digit| digit.to_string());
            (Token::Raised(number(&String::from_iter(digits), length)?), length)
        } else if let Some(name) = parameter(rest, symbols) {
            if name == "O" || found.is_empty() {
                return Err(unknown(text, start, first));
            }
            (Token::Parameter, name.len())
        } else {
            longest(rest, symbols).ok_or_else(|| unknown(text, start, first))?
        };
        found.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    found.push((Token::End, text.len()..text.len()));
    Ok(found)
}

/// The length of a number such as `12`, `0.5` or `1e-3` at the start of `rest`.
fn number_length(rest: &str) -> usize {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || *byte == b'.';
    let end = |from: usize| from + rest[from..].bytes().take_while(is_numeric).count();
    match rest.as_bytes()[end(0)..] {
        [b'e', b'0'..=b'9', ..] => end(end(0) + 1),
        [b'e', b'-', b'0'..=b'9', ..] => end(end(0) + 2),
        _ => end(0),
    }
}

/// The word with which `rest` begins, unless numbers and the language's own names spell it.
fn parameter<'a>(rest: &'a str, symbols: &[Symbol]) -> Option<&'a str> {
    let word = rest.split(|letter: char| !is_in_name(letter)).next()?;
    let mut spelt = 0;
    while spelt < word.len() {
        let unread = &rest[spelt..];
        spelt += match longest(unread, symbols) {
            Some((_, length)) => length,
            None if unread.starts_with(|first: char| first.is_ascii_digit()) => {
                number_length(unread)
            }
            None => return Some(word),
        };
    }
    None
}

/// Whether a parameter's name may have this `letter`.
pub(crate) fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// The longest token with which `rest` begins, and its length.
fn longest(rest: &str, symbols: &[Symbol]) -> Option<(Token, usize)> {
    let fixed = SPELLINGS.iter().flat_map(|(all, token)| all.iter().map(|name| (*name, *token)));
    let own = symbols.iter().map(|&(name, meaning)| (name, Token::Symbol(meaning)));
    // Every start of a program reads all built-in claims, so most names must be ruled out quickly.
    let first = rest.bytes().next();
    let fits = |name: &str| name.bytes().next() == first && rest.starts_with(name);
    let fitting = fixed.chain(own).filter(|(name, _)| fits(name));
    fitting.map(|(name, token)| (token, name.len())).max_by_key(|(_, length)| *length)
}

/// Points at the whole word in which the unknown `letter` at `place` is.
fn unknown(text: &str, place: usize, letter: char) -> Mistake {
    let is_in_word = |other: char| other.is_alphabetic() && letter.is_alphabetic();
    let start = text[..place].trim_end_matches(is_in_word).len();
    let end = text.len() - text[place + letter.len_utf8()..].trim_start_matches(is_in_word).len();
    let word = String::from_iter(text[start..end].chars().take(40));
    let advice = match &*word {
        _ if start == 0 => SHAPE,
        "O" | "Θ" => "a run can only test a bound whose constant is given, such as 8*n",
        _ => VOCABULARY,
    };
    Mistake::new(start..end, format!("{word:?} is not known; {advice}"))
}
