//! The language of claims: what formulas are worth, and how mistakes are pointed at.

use channel_claims::{
    Claim, ClaimError, Parameters, Rates, Size, Symbols, Whose, built_in_algorithms,
};
use channel_model::{Fraction, Load, Random};

const SIZE: Size = Size { n: 8, k: 3 };

fn symbols() -> Symbols<'static> {
    Symbols::of(SIZE).under(Load { rate: Fraction::new(1u8, 10u8), burst: 2.into() })
}

fn most(claim: &str) -> Result<Option<u64>, ClaimError> {
    let claim: Claim = claim.parse()?;
    claim.stable_rates_at(symbols())?;
    Ok(claim.bound_at(symbols())?.map(|bound| bound.most))
}

#[test]
fn formulas_have_their_usual_values() {
    for (formula, value) in [
        ("8*(n-1+beta)/(1-2*rho)", 90),
        ("2((n−1)(2n-1)+β)/(1-ρ)", 237),
        ("n - k - 1 + 12/3/2", 6),
        ("2^3^2", 512),
        ("-2^2 + 5 + n**2 * 2^-1", 33),
        ("2n³+βnk", 1072),
        ("⌈n/k⌉ + ⌊n/k⌋ + ceil(1/3) + floor(-1/3)", 5),
        ("min(n, k, 5) * max(rho, beta)", 6),
        ("binomial(n, k) + C(k, n)", 56),
        ("n log2(n) + log2(1/4)", 22),
        ("n lg(n) + 1000 ln(n) + ln(1) + b + lambda", 2103),
        ("1000 log2(k) + 1e2 sqrt(2)", 1726),
        ("log2(binomial(4096, 2048))", 4089),
        ("1000(1 - 1/4096)^4096", 367),
        // Floating point would be one short in each of these.
        ("0.3/rho", 3),
        ("1000^(1/3)", 10),
        ("sqrt(k)^2", 3),
        ("sqrt(10^36) + 1", 1_000_000_000_000_000_001),
        ("10^30", u64::MAX),
    ] {
        assert_eq!(most(&format!("delay <= {formula}")), Ok(Some(value)), "{formula}");
    }
}

#[test]
fn a_claim_reads_the_jammer_and_the_parameters() {
    let given =
        [("patience", "3"), ("min_exponent", "1/2"), ("k", "9"), ("kb", "1"), ("mode", "x")];
    let parameters = Parameters::from_iter(given.map(|(name, value)| (name.into(), value.into())));
    let jammer = Some(Load { rate: Fraction::new(1u8, 4u8), burst: 5.into() });
    let symbols = Symbols { jammer, parameters: &parameters, ..symbols() };
    let most = |formula: &str| {
        let claim: Claim = format!("delay <= {formula}").parse().unwrap();
        claim.bound_at(symbols).map(|bound| bound.unwrap().most).map_err(|why| why.to_string())
    };
    for (formula, value) in [
        ("2(n(patience+1)+beta+b)/(1-rho-lambda)", 120),
        ("2b + nb + bbeta + βb + 4λ", 71),
        ("2patience n + 10min_exponent", 53),
        // The cap keeps its name, as it did before claims could name parameters.
        ("k", 3),
        ("nfor1e-3<rho", 8),
    ] {
        assert_eq!(most(formula), Ok(value), "{formula}");
    }
    for (formula, problem) in [
        ("npatience", "(here k, kb, min_exponent, mode, patience)"),
        ("2kb", "not the parameter kb"),
        ("mode", "the value of the parameter mode is not a number"),
        (
            "n/(0.35-rho-lambda)",
            "divides by zero at n = 8, k = 3, rho = 0.1, beta = 2, lambda = 0.25",
        ),
        ("n/(0.3-rho-lambda)", "as in \"for rho + lambda < 1\""),
    ] {
        assert!(most(formula).unwrap_err().contains(problem), "{:?}", most(formula));
    }
    for text in ["rho < 1-lambda", "rho + lambda < 1", "1 > λ + ρ and patience >= b/2"] {
        let claim: Claim = format!("stable for {text}").parse().unwrap();
        let rates = claim.stable_rates_at(symbols);
        assert_eq!(rates, Ok(Some(Rates::Below(Fraction::new(3u8, 4u8)))), "{text}");
    }
}

#[test]
fn a_bound_applies_only_under_its_conditions() {
    for (conditions, applies) in [
        ("rho < 1/10", false),
        ("rho ≤ 0.1", true),
        ("0 < rho < 1/2 and n >= 2k and beta = 2", true),
        ("rho < 1/2 and n > 8", false),
        ("rho < 1/(k-3) and k > 3", false),
        ("sqrt(2)^2 <= beta", true),
    ] {
        let found = most(&format!("queue <= 5 for {conditions}"));
        assert_eq!(found, Ok(applies.then_some(5)), "{conditions}");
    }
}

#[test]
fn stable_rates_are_exact_or_rounded_down() {
    let rates = |text: &str| text.parse::<Claim>().unwrap().stable_rates_at(symbols()).unwrap();
    let fraction = |text: &str| text.parse().unwrap();
    assert_eq!(rates("stable for rho <= 1/(n(n-1))"), Some(Rates::UpTo(fraction("1/56"))));
    assert_eq!(rates("stable for rho <= 1/k and 1/3 > rho"), Some(Rates::Below(fraction("1/3"))));
    assert_eq!(rates("stable for rho < 1/sqrt(n)"), Some(Rates::Below(fraction("0.35355339"))));
    assert_eq!(rates("stable for rho < n"), Some(Rates::UpTo(Fraction::ONE)));
    assert_eq!(rates("stable for rho < 1 and k > 3"), None);
    assert_eq!(rates("delay <= n for rho < 1"), None);
}

#[test]
fn a_mistake_is_pointed_at() {
    let nested = format!("delay <= {}n{}", "(".repeat(33), ")".repeat(33));
    let long = format!("delay <= 1{}+k", "+1".repeat(495));
    for (claim, place, problem) in [
        ("", "", "begins with \"delay <=\""),
        ("energy <= n", "energy", "begins with"),
        ("delay < n", "<", "written with <="),
        ("delay <= n +", "", "a number, a name or a bracket"),
        ("delay <= (n", "", "a closing )"),
        ("delay <= n)", ")", "closes no bracket"),
        ("delay <= 2*nodes", "nodes", "a formula has numbers, n, k"),
        ("delay <= n for n < 3 and betta > 1", "betta", "(here none)"),
        ("delay <= lgn", "n", "go in brackets"),
        ("delay <= O(n)", "O", "constant is given"),
        ("delay <= n2", "2", "write * or ^"),
        ("delay <= 1/2n", "n", "part of the divisor"),
        ("delay <= log2 n", "n", "go in brackets"),
        ("delay <= min(n)", "min", "two or more"),
        ("delay <= binomial(n)", "binomial", "two numbers"),
        ("delay <= 1.2.3", "1.2.3", "not a number"),
        ("delay <= n for rho", "", "compares two formulas"),
        ("delay <= β + n/(k-3)", "n/(k-3)", "divides by zero at n = 8, k = 3, rho = 0.1, beta = 2"),
        ("delay <= 0^-1", "0^-1", "divides by zero"),
        ("delay <= log2(k-3)", "log2(k-3)", "logarithm"),
        ("delay <= sqrt(k-n)", "sqrt(k-n)", "root of a negative"),
        ("delay <= binomial(n, rho)", "binomial(n, rho)", "not whole"),
        ("delay <= k-n", "k-n", "negative"),
        ("delay <= 1+9^9^9", "9^9^9", "too large"),
        ("delay <= C(10^12, 10^11)", "C(10^12, 10^11)", "too large"),
        ("delay <= 10^101", "10^101", "above 10^100"),
        ("stable", "", "say for which rates"),
        ("stable for rho < 1/beta", "rho", "for every burst"),
        ("stable for n > 3", "for n > 3", "all rates up to"),
        ("stable for rho < k-3", "k-3", "below 10^-9"),
        (&nested, "n", "at most 32 deep"),
        (&long, "+k", "at most 1000 characters"),
    ] {
        let error = most(claim).unwrap_err().to_string();
        let [said, shown, pointer] = Vec::from_iter(error.lines())[..] else { panic!("{error}") };
        let pointed = shown
            .chars()
            .zip(pointer.chars())
            .filter_map(|(letter, mark)| (mark == '^').then_some(letter));
        assert!(said.contains(problem) && String::from_iter(pointed) == place, "{error}");
    }
}

#[test]
fn no_text_causes_a_panic() {
    let pieces = Vec::from_iter(
        "n k ρ beta 0 1 2 .5 1e9 ² ( ( ) ) ⌈ ⌉ + - * / ^ ^ , log2( ln( b λ p_ sqrt( min( C( for and < = é e"
            .split(' '),
    );
    let mut random = Random::new(1, 0);
    let mut valued = 0;
    for round in 0..20_000 {
        let mut text = String::from(["delay <= ", "stable for rho < "][round % 2]);
        for _ in 0..=random.below(7) {
            text += pieces[random.below(pieces.len() as u64) as usize];
        }
        valued += usize::from(most(&text).is_ok());
    }
    assert!(valued > 500, "{valued}");
}

#[test]
fn a_bound_knows_its_expression_from_its_conditions_however_they_are_spaced() {
    for (claim, parts) in [
        ("delay ≤ (n+β)² for ρ < 1", ("(n+β)²", Some("ρ < 1"))),
        ("delay<=2(n)for(rho)<1", ("2(n)", Some("(rho)<1"))),
        ("hops <= 2", ("2", None)),
    ] {
        let bound = claim.parse::<Claim>().unwrap().bound_at(symbols()).unwrap().unwrap();
        assert_eq!(bound.parts(), parts);
    }
}

#[test]
fn every_built_in_claim_has_a_value_wherever_its_algorithm_runs() {
    let sizes = [3, 4, 9, 24, 4096].map(|n| [2, 3, n / 2, n - 1, n].map(|k| Size { n, k }));
    for info in built_in_algorithms() {
        let runs = |size: &&Size| info.cap.allows(**size) && (info.too_large)(**size).is_none();
        for &size in sizes.as_flattened().iter().filter(runs) {
            let system = Symbols::of(size);
            for rate in info.default_rate(system).into_iter().chain([Fraction::ONE]) {
                for claim in &info.claims {
                    let symbols = system.under(Load { rate, burst: 2.into() });
                    let value = claim.rates_at(symbols).and(claim.bound_at(symbols));
                    assert!(value.is_ok(), "{}: {value:?}", info.name);
                }
            }
        }
    }
}

#[test]
fn a_bound_that_the_paper_shares_with_us_is_one_claim_and_two_entries_of_a_summary() {
    let orchestra = &built_in_algorithms()[0];
    assert_eq!(orchestra.claims.iter().filter_map(Claim::quantity).count(), 1);
    let entries =
        orchestra.bounds(symbols()).map(|bound| (bound.whose, bound.most, bound.is_shared));
    assert_eq!(Vec::from_iter(entries), [(Whose::Checked, 1026, true), (Whose::Paper, 1026, true)]);
}
