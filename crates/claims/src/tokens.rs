//! The words and signs of claims, in ASCII and as the paper prints them.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Range;

use channel_model::Fraction;

use crate::Quantity;
use crate::error::Mistake;
use crate::expression::{Binary, Relation, Unary};
use crate::number::Number;
use crate::symbols::{Definition, Symbol};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Number(Fraction),
    /// An exponent in superscript.
    Raised(Fraction),
    Symbol(Definition),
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
    (&["log2"], Token::OfOne(Number::log2)),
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
const VOCABULARY: &str = "a formula has numbers, n, k, rho, beta, + - * / ^, log2, sqrt, ceil, \
                          floor, min, max and binomial";

/// The tokens of `text` with the characters of each, and last [`Token::End`]. Names need no gap
/// between them, so `βn` is two.
pub(crate) fn tokens(
    text: &str,
    symbols: &[Symbol],
) -> Result<Vec<(Token, Range<usize>)>, Mistake> {
    let letters = Vec::from_iter(text.chars());
    let mut found = Vec::new();
    let mut start = 0;
    while let rest @ [first, ..] = &letters[start..] {
        let number = |digits: String| {
            let at = start..start + digits.len();
            digits.parse().map_err(|why| Mistake::new(at, format!("this {why}")))
        };
        let (token, length) = if *first == ' ' {
            start += 1;
            continue;
        } else if first.is_ascii_digit() || *first == '.' {
            let length = number_length(rest);
            (Token::Number(number(rest[..length].iter().collect())?), length)
        } else if RAISED_DIGITS.contains(first) {
            let digits = rest
                .iter()
                .map_while(|letter| RAISED_DIGITS.iter().position(|digit| digit == letter));
            let digits = String::from_iter(digits.map(|digit| digit.to_string()));
            (Token::Raised(number(digits.clone())?), digits.len())
        } else {
            longest(rest, symbols).ok_or_else(|| unknown(&letters, start))?
        };
        found.push((token, start..start + length));
        start += length;
    }
    found.push((Token::End, start..start + 1));
    Ok(found)
}

/// The length of a number such as `12`, `0.5` or `1e-3` at the start of `rest`.
fn number_length(rest: &[char]) -> usize {
    let end = |from: usize| {
        from + rest[from..]
            .iter()
            .take_while(|letter| letter.is_ascii_digit() || **letter == '.')
            .count()
    };
    match rest[end(0)..] {
        ['e', '0'..='9', ..] => end(end(0) + 1),
        ['e', '-', '0'..='9', ..] => end(end(0) + 2),
        _ => end(0),
    }
}

/// The longest token with which `rest` begins, and its length.
fn longest(rest: &[char], symbols: &[Symbol]) -> Option<(Token, usize)> {
    let fixed =
        SPELLINGS.iter().flat_map(|(all, token)| all.iter().map(|spelling| (*spelling, *token)));
    let all =
        fixed.chain(symbols.iter().map(|&(spelling, meaning)| (spelling, Token::Symbol(meaning))));
    let fits = |spelling: &str| {
        spelling.chars().zip(0..).all(|(letter, at)| rest.get(at) == Some(&letter))
    };
    let fitting = all.filter(|(spelling, _)| fits(spelling));
    fitting
        .map(|(spelling, token)| (token, spelling.chars().count()))
        .max_by_key(|(_, length)| *length)
}

/// Points at the whole word in which the letter at `place` is.
fn unknown(letters: &[char], place: usize) -> Mistake {
    let is_letter = |letter: &&char| letter.is_alphabetic() && letters[place].is_alphabetic();
    let start = place - letters[..place].iter().rev().take_while(is_letter).count();
    let end = place + letters[place..].iter().take_while(is_letter).count().max(1);
    let word = String::from_iter(letters[start..end].iter().take(40));
    let advice = match &*word {
        _ if start == 0 => SHAPE,
        "O" | "Θ" => "a run can only test a bound whose constant is given, such as 8*n",
        _ => VOCABULARY,
    };
    Mistake::new(start..end, format!("{word:?} is not known; {advice}"))
}
