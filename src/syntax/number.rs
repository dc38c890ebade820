//! Number literals, read exactly: `12`, `-3.5`, `+2`, `.5`, `5.` and `1e-3`.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::limits::{MAX_DIGITS, MAX_EXPONENT};
use super::{Diagnostic, Span, excerpt};

/// The parts of a literal. Each but `exponent`, which may have a sign, holds digits only.
struct Literal<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: &'a str,
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['-', '+']).unwrap_or(text)
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn split(text: &str) -> Option<Literal<'_>> {
    let (whole, rest) = split_digits(unsigned(text));
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), split_digits);
    let exponent = if rest.is_empty() { "0" } else { rest.strip_prefix(['e', 'E'])? };
    let (digits, rest) = split_digits(unsigned(exponent));
    let sound = whole.len() + fraction.len() > 0 && !digits.is_empty() && rest.is_empty();
    sound.then_some(Literal { negative: text.starts_with('-'), whole, fraction, exponent })
}

/// Whether the text has the form of a number, whatever its size.
pub(crate) fn is_number(text: &str) -> bool {
    split(text).is_some()
}

/// The value of the literal `text`, which stands at `span`.
pub(crate) fn parse_number(text: &str, span: Span) -> Result<BigRational, Diagnostic> {
    let Literal { negative, whole, fraction, exponent } =
        split(text).ok_or_else(|| not_a_number(text, span))?;
    let count = whole.len() + fraction.len();
    if count > MAX_DIGITS {
        let message = format!("this number has {count} digits, past the limit of {MAX_DIGITS}");
        return Err(Diagnostic::error(span, message));
    }
    let Some(exponent) = exponent.parse::<i32>().ok().filter(|e| e.unsigned_abs() <= MAX_EXPONENT)
    else {
        let message = format!("this number's exponent is past the limit of {MAX_EXPONENT}");
        return Err(Diagnostic::error(span, message));
    };
    let shift = exponent - fraction.len() as i32;
    let digits = whole.bytes().chain(fraction.bytes()).map(|digit| digit - b'0');
    // Nearly every literal fits a machine word, where reducing the fraction is cheap.
    let value = if count <= 19 && (-19..=0).contains(&shift) {
        let numerator = digits.fold(0, |value: u64, digit| value * 10 + u64::from(digit));
        let denominator = 10u64.pow(shift.unsigned_abs());
        let common = if shift == 0 { 1 } else { num_integer::gcd(numerator, denominator) };
        BigRational::new_raw((numerator / common).into(), (denominator / common).into())
    } else {
        let numerator = digits.fold(BigInt::ZERO, |value, digit| value * 10 + digit);
        BigRational::from(numerator) * BigRational::from(BigInt::from(10)).pow(shift)
    };
    Ok(if negative { -value } else { value })
}

/// Whether this looks like a hyphen, and is not one.
pub(crate) fn is_typographic_dash(c: char) -> bool {
    matches!(c, '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe58}' | '\u{fe63}' | '\u{ff0d}')
}

fn not_a_number(text: &str, span: Span) -> Diagnostic {
    let shown = excerpt(text);
    if text.contains(is_typographic_dash) {
        Diagnostic::error(span, format!("`{shown}` has a typographic dash"))
            .with_help("write a plain hyphen, `-`")
    } else if text.contains(',') && is_number(&text.replace([',', '.'], "")) {
        Diagnostic::error(span, format!("`{shown}` has a decimal comma or a thousands separator"))
            .with_help("write decimals with a point, as in `1.5`, and do not group digits")
    } else {
        Diagnostic::error(span, format!("`{shown}` is not a number"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> String {
        parse_number(text, Span::default()).map_or_else(|e| e.message, |n| n.to_string())
    }

    #[test]
    fn every_form_is_exact_and_in_lowest_terms() {
        for (text, value) in [
            ("12", "12"),
            ("-3.50", "-7/2"),
            ("+2", "2"),
            (".5", "1/2"),
            ("5.", "5"),
            ("-0.0", "0"),
            ("1e-3", "1/1000"),
            ("2.5E+3", "2500"),
            ("9999999999999999999", "9999999999999999999"),
            ("18446744073709551616.5", "36893488147419103233/2"),
            ("4e-20", "1/25000000000000000000"),
        ] {
            assert_eq!(parsed(text), value, "{text}");
        }
    }

    #[test]
    fn refusals_name_the_cause() {
        for text in ["", ".", "-", "e5", "1e", "1e+", "1.2.3", "--1", "1x"] {
            assert!(parsed(text).ends_with("is not a number"), "{text}");
        }
        assert!(parsed("1,5").contains("decimal comma"));
        assert!(parsed("\u{2212}1").contains("typographic dash"));
        assert!(parsed("1e99999999999").contains("exponent"));
        assert!(parsed(&"1".repeat(MAX_DIGITS + 1)).contains("digits"));
    }
}
