//! From a claim's text to its formulas.
//!
//! ```text
//! claim       quantity "<=" sum ["for" conditions]  |  "stable" "for" conditions
//! conditions  sum (relation sum)+ ["and" conditions]
//! sum         product (("+" | "-") product)*
//! product     factor (["*" | "/"] factor)*
//! factor      "-" factor  |  atom [superscript | "^" factor]
//! atom        number  |  name  |  parameter  |  bracket sum bracket  |  function "(" sum ("," sum)* ")"
//! ```

use std::cmp::Ordering::{Equal, Less};
use std::ops::Range;

use crate::Quantity;
use crate::error::Mistake;
use crate::expression::{Binary, Comparison, Expression, Term};
use crate::number::{Number, whole};
use crate::symbols::Symbol;
use crate::tokens::{SHAPE, Token, tokens};

const MAX_CHARACTERS: usize = 1000;
const MAX_DEPTH: usize = 32;

/// What a claim says.
#[derive(Debug)]
pub(crate) struct Statement {
    /// What the claim limits, and by what. `None` for a claim of stability.
    pub(crate) bound: Option<(Quantity, Expression)>,
    pub(crate) conditions: Vec<Comparison>,
}

impl Statement {
    /// The numbers, symbols and parameters in the bound and the conditions.
    pub(crate) fn leaves(&self) -> impl Iterator<Item = &Expression> {
        let bound = self.bound.iter().map(|(_, expression)| expression);
        let sides = self.conditions.iter().flat_map(|condition| &condition.sides);
        bound.chain(sides).flat_map(Expression::leaves)
    }
}

pub(crate) fn parse(text: &str, symbols: &[Symbol]) -> Result<Statement, Mistake> {
    if let Some((excess, _)) = text.char_indices().nth(MAX_CHARACTERS) {
        let problem = format!("a claim may have at most {MAX_CHARACTERS} characters");
        return Err(Mistake::new(excess..text.len(), problem));
    }
    Parser { text, tokens: tokens(text, symbols)?, next: 0, depth: 0 }.claim()
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> Token {
        self.tokens[self.next].0
    }

    /// The byte at which the next token begins.
    fn position(&self) -> usize {
        self.tokens[self.next].1.start
    }

    /// Moves past the next token if it passes `test`.
    fn accept(&mut self, test: impl Fn(Token) -> bool) -> bool {
        let passes = test(self.peek());
        self.next += usize::from(passes);
        passes
    }

    fn accept_sign(&mut self, sign: char) -> bool {
        self.accept(|token| matches!(token, Token::Sign(found) if found == sign))
    }

    /// Fails at the next token, unless all `is_well`.
    fn require(&self, is_well: bool, problem: &str) -> Result<(), Mistake> {
        if is_well { Ok(()) } else { Err(self.mistake(problem)) }
    }

    fn mistake(&self, problem: &str) -> Mistake {
        Mistake::new(self.tokens[self.next].1.clone(), problem)
    }

    fn claim(mut self) -> Result<Statement, Mistake> {
        let bound = match self.peek() {
            Token::Quantity(what) => {
                self.next += 1;
                let at_most = self.accept(|token| matches!(token, Token::Relation([Less, Equal])));
                self.require(at_most, "a bound is written with <=")?;
                Some((what, self.sum()?))
            }
            Token::Stable => {
                self.next += 1;
                let has_rates = matches!(self.peek(), Token::For);
                self.require(has_rates, "say for which rates, as in \"stable for rho < 1/2\"")?;
                None
            }
            _ => return Err(self.mistake(SHAPE)),
        };
        let start = self.position();
        let mut conditions = Vec::new();
        if self.accept(|token| matches!(token, Token::For)) {
            self.conditions(&mut conditions)?;
        }
        let stray = match self.peek() {
            Token::Sign(')' | '⌉' | '⌋') => "this closes no bracket",
            _ => "the claim should end here; its conditions follow \"for\", joined by \"and\"",
        };
        self.require(matches!(self.peek(), Token::End), stray)?;
        if bound.is_none() {
            check_stability(&conditions, start..self.position())?;
        }
        Ok(Statement { bound, conditions })
    }

    fn conditions(&mut self, all: &mut Vec<Comparison>) -> Result<(), Mistake> {
        loop {
            let mut left = self.sum()?;
            let compares = matches!(self.peek(), Token::Relation(_));
            self.require(compares, "a condition compares two formulas, with <, <=, =, >= or >")?;
            while let Token::Relation(relation) = self.peek() {
                self.next += 1;
                let right = self.sum()?;
                all.push(Comparison { sides: [left, right.clone()], relation });
                left = right;
            }
            if !self.accept(|token| matches!(token, Token::And)) {
                return Ok(());
            }
        }
    }

    fn sum(&mut self) -> Result<Expression, Mistake> {
        let mut sum = self.product()?;
        while let Token::Sign(sign @ ('+' | '-')) = self.peek() {
            self.next += 1;
            let next = self.product()?;
            sum = if sign == '+' {
                Expression::sum(sum, next)
            } else {
                Expression::binary(Number::minus, sum, next)
            };
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Expression, Mistake> {
        use Token::{OfOne, OfSeveral, OfTwo, Open, Parameter, Symbol};
        let mut product = self.factor()?;
        let mut divides = false;
        loop {
            match self.peek() {
                Token::Sign(sign @ ('*' | '/')) => {
                    self.next += 1;
                    divides = sign == '/';
                }
                Token::Number(_) => return Err(self.mistake("write * or ^ before this number")),
                Symbol(_) | Parameter | OfOne(_) | OfTwo(_) | OfSeveral(_) | Open(..) => {
                    let problem = "it is not clear whether this is part of the divisor; write \
                                   a/(b*c) or (a/b)*c";
                    self.require(!divides, problem)?;
                }
                _ => return Ok(product),
            }
            let operation: Binary = if divides { Number::over } else { Number::times };
            product = Expression::binary(operation, product, self.factor()?);
        }
    }

    fn factor(&mut self) -> Result<Expression, Mistake> {
        if self.depth > MAX_DEPTH {
            return Err(self.mistake(&format!("a formula may be nested at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let start = self.position();
        let factor = if self.accept_sign('-') {
            let negate = |number: &Number| Number::from(whole(0)).minus(number);
            let term = Term::Unary(negate, Box::new(self.factor()?));
            self.since(start, term)
        } else {
            let base = self.atom()?;
            match self.tokens[self.next].clone() {
                (Token::Raised(exponent), at) => {
                    self.next += 1;
                    let exponent = Expression { term: Term::Constant(exponent), at };
                    Expression::binary(Number::power, base, exponent)
                }
                _ if self.accept_sign('^') => {
                    Expression::binary(Number::power, base, self.factor()?)
                }
                _ => base,
            }
        };
        self.depth -= 1;
        Ok(factor)
    }

    fn atom(&mut self) -> Result<Expression, Mistake> {
        let (token, at) = self.tokens[self.next].clone();
        let misused =
            |takes: &str| Mistake::new(at.clone(), format!("this function takes {takes}"));
        self.next += 1;
        let term = match token {
            Token::Number(value) => Term::Constant(value),
            Token::Symbol(symbol) => Term::Symbol(symbol),
            Token::Parameter => Term::Parameter(self.text[at.clone()].into()),
            Token::Open(closing, operation) => {
                let content = self.sum()?;
                self.close(closing)?;
                match operation {
                    Some(operation) => Term::Unary(operation, Box::new(content)),
                    None => content.term,
                }
            }
            Token::OfOne(operation) => {
                let [only] = self.arguments()?.try_into().map_err(|_| misused("one number"))?;
                Term::Unary(operation, Box::new(only))
            }
            Token::OfTwo(operation) => {
                let both = self.arguments()?.try_into().map_err(|_| misused("two numbers"))?;
                Term::Binary(operation, both)
            }
            Token::OfSeveral(operation) => {
                let all = Some(self.arguments()?).filter(|all| all.len() > 1).into_iter().flatten();
                let folded = all.reduce(|left, right| Expression::binary(operation, left, right));
                folded.ok_or_else(|| misused("two or more numbers"))?.term
            }
            _ => return Err(Mistake::new(at, "a number, a name or a bracket must come here")),
        };
        Ok(self.since(at.start, term))
    }

    fn arguments(&mut self) -> Result<Vec<Expression>, Mistake> {
        let opens = self.accept(|token| matches!(token, Token::Open(')', _)));
        self.require(opens, "a function's numbers go in brackets, as in log2(n)")?;
        let mut all = vec![self.sum()?];
        while self.accept_sign(',') {
            all.push(self.sum()?);
        }
        self.close(')').map(|()| all)
    }

    fn close(&mut self, bracket: char) -> Result<(), Mistake> {
        let closes = self.accept_sign(bracket);
        self.require(closes, &format!("a closing {bracket} must come here"))
    }

    /// `term`, which was read from the byte `start` up to here.
    fn since(&self, start: usize, term: Term) -> Expression {
        Expression { term, at: start..self.tokens[self.next - 1].1.end }
    }
}

/// The rates of a claim of stability must not depend on ρ or β.
fn check_stability(conditions: &[Comparison], all: Range<usize>) -> Result<(), Mistake> {
    let others = conditions.iter().filter(|condition| condition.rate_limit().is_none());
    let stray = others.clone().find_map(Comparison::mention_of_load);
    let problem = "stability is claimed for every burst and all rates up to a formula without rho \
                   and beta, as in \"stable for rho < 1/n\"";
    match stray.or((others.count() == conditions.len()).then_some(all)) {
        Some(at) => Err(Mistake::new(at, problem)),
        None => Ok(()),
    }
}
