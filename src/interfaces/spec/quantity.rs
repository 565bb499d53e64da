//! Quantities that are written with a unit, such as `5MHz`. A bare number is in hertz, volts or seconds.

use serde_json::{Value, json};

use super::field::{Item, Parsed};

macro_rules! quantities {
    ($($name:ident($type:ty) = $parse:ident),*) => {$(
        #[derive(Clone, Copy)]
        pub(super) struct $name(pub $type);

        impl Item for $name {
            fn parse(text: &str) -> Parsed<Self> {
                $parse(text).map(Self)
            }

            fn write(&self) -> Value {
                json!(self.0)
            }
        }
    )*};
}
quantities! {
    Hertz(f64) = hertz, Seconds(f64) = seconds, Decibels(f64) = decibels, Unit(f64) = unit,
    Level(f64) = level, Wavelet(usize) = daubechies
}

/// A number with an optional SI prefix and an optional `symbol`: `5e6`, `5MHz`, `5M`.
fn quantity(text: &str, symbol: &str, example: &str) -> Parsed<f64> {
    const PREFIXES: [(char, i32); 9] = [
        ('n', -9),
        ('u', -6),
        ('µ', -6),
        ('μ', -6),
        ('m', -3),
        ('k', 3),
        ('K', 3),
        ('M', 6),
        ('G', 9),
    ];
    let text = text.trim();
    let text =
        text.strip_suffix(symbol).or(text.strip_suffix(&symbol.to_lowercase())).unwrap_or(text);
    // Parsed as one decimal, so that `1.2mV` is exactly `0.0012`.
    let with_exponent = |&(prefix, exponent): &(char, i32)| {
        Some(format!("{}e{exponent}", text.strip_suffix(prefix)?.trim_end()))
    };
    let number = PREFIXES.iter().find_map(with_exponent).unwrap_or_else(|| text.trim_end().into());
    let value = number.parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| format!("something like {example}"))
}

fn hertz(text: &str) -> Parsed<f64> {
    quantity(text, "Hz", "5MHz, 10kHz or 5e6")
}

fn seconds(text: &str) -> Parsed<f64> {
    quantity(text, "s", "1100us, 1.1ms or 0.0011")
}

fn decibels(text: &str) -> Parsed<f64> {
    quantity(text, "dB", "0.2dB")
}

fn unit(text: &str) -> Parsed<f64> {
    let one = if text.starts_with(char::is_alphabetic) { "1" } else { "" };
    quantity(&format!("{one}{text}"), "V", "V, mV, uV or 0.305mV")
}

fn level(text: &str) -> Parsed<f64> {
    if text.to_lowercase().ends_with("db") {
        return Ok(1e-6 * 10_f64.powf(decibels(text)? / 20.0));
    }
    quantity(text, "V", "1.2mV, 0.0012 or 40dB")
}

fn daubechies(text: &str) -> Parsed<usize> {
    let order = text.to_lowercase().trim_start_matches("db").parse();
    order.map_err(|_| "a Daubechies wavelet, db1 to db45".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_take_prefixes_and_units() {
        for text in ["5e6", "5000000", "5MHz", "5 MHz", "5M", "5000kHz", "5000khz"] {
            assert_eq!(hertz(text), Ok(5e6), "{text}");
        }
        for text in ["", "Hz", "fast", "NaN", "inf", "5ms", "5,0"] {
            assert!(hertz(text).is_err(), "{text}");
        }
        assert_eq!([seconds("1100us"), seconds("1100µs")], [Ok(1100e-6), Ok(1100e-6)]);
        assert_eq!([unit("V"), unit("mV"), unit("10V")], [Ok(1.0), Ok(1e-3), Ok(10.0)]);
        assert_eq!(level("1.2mV"), Ok(0.0012));
        assert!((level("60dB").unwrap() - 1e-3).abs() < 1e-18);
    }
}
