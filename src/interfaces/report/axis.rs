//! Axes: their ranges, and where their ticks go.

use super::text::{self, magnitude};
use super::tick::{Tick, multiples, round_step};
use super::time::{self, TimeFormat};

/// How values are spread along an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Linear,
    /// Linear, with ticks on whole numbers.
    Whole,
    Time(TimeFormat),
    /// Values below `floor`, such as zeros, are drawn there.
    Log {
        floor: f64,
    },
    /// Linear within about `unit` of `centre` and logarithmic beyond, for long tails of any sign.
    Asinh {
        centre: f64,
        unit: f64,
    },
}

impl Scale {
    /// The coordinate in which the axis is even.
    pub fn warp(self, value: f64) -> f64 {
        match self {
            _ if value.is_nan() => value,
            Self::Log { floor } => value.max(floor).log10(),
            Self::Asinh { centre, unit } => ((value - centre) / unit).clamp(-1e300, 1e300).asinh(),
            _ => value,
        }
    }
}

/// The ends are in [warped](Scale::warp) coordinates, as is all that is drawn.
#[derive(Clone)]
pub(super) struct Axis {
    pub title: String,
    pub scale: Scale,
    pub low: f64,
    pub high: f64,
}

impl Axis {
    /// An axis that covers the finite `values`, and has some length even if they have none.
    pub fn new(title: &str, scale: Scale, values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for value in values.into_iter().filter(|value| value.is_finite()) {
            (low, high) = (low.min(value), high.max(value));
        }
        (low, high) = if low > high { (0.0, 1.0) } else { (low.max(-1e300), high.min(1e300)) };
        if high - low <= 1e-14 * high.abs().max(1e-270) {
            let room = (1e-9 * high.abs()).max(1.0);
            (low, high) = (high - room, high + room);
        }
        Self { title: title.to_owned(), scale, low, high }
    }

    /// With this share of its length added at each end.
    pub fn padded(self, share: f64) -> Self {
        let room = share * (self.high - self.low);
        Self { low: self.low - room, high: self.high + room, ..self }
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn fraction(&self, at: f64) -> f64 {
        ((at - self.low) / (self.high - self.low)).clamp(-1e3, 1e3)
    }

    /// Which of `bins` equal parts `at` is in, or is nearest to.
    pub fn bin(&self, at: f64, bins: usize) -> usize {
        ((self.fraction(at) * bins as f64) as usize).min(bins - 1)
    }

    pub fn at(&self, fraction: f64) -> f64 {
        self.low + fraction * (self.high - self.low)
    }

    /// As many ticks as fit along `length` pixels, if a label takes `room(label)` of them.
    pub fn ticks(&self, length: f64, room: &dyn Fn(&str) -> f64) -> Vec<Tick> {
        let mut ticks = Vec::new();
        for most in (2..=(length / 32.0).max(2.0) as usize).rev() {
            let mut fewer = self.at_most(most as f64);
            fewer.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(tick.at)));
            let labelled: Vec<_> = fewer.iter().filter(|tick| !tick.label.is_empty()).collect();
            if labelled.len() < 2 && !ticks.is_empty() {
                break;
            }
            let fit = labelled.windows(2).all(|pair| {
                let gap = length * (self.fraction(pair[1].at) - self.fraction(pair[0].at));
                gap >= room(&pair[0].label).midpoint(room(&pair[1].label))
            });
            ticks = fewer;
            if fit {
                break;
            }
        }
        ticks
    }

    fn at_most(&self, most: f64) -> Vec<Tick> {
        let (low, high) = (self.low, self.high);
        let least = (high - low) / most;
        match self.scale {
            Scale::Linear | Scale::Time(TimeFormat::Number) => even(low, high, round_step(least)),
            Scale::Whole => even(low, high, round_step(least.max(1.0))),
            Scale::Time(format) => time::ticks(format, low, high, least)
                .unwrap_or_else(|| even(low, high, round_step(least))),
            Scale::Log { .. } => decades(low, high, least),
            Scale::Asinh { centre, unit } => {
                let stride = (least / std::f64::consts::LN_10).ceil().max(1.0) as usize;
                let mut values = vec![(centre, unit)];
                for power in (stride..300).step_by(stride) {
                    let reach = unit * 10f64.powi(power as i32);
                    let round = |value: f64| ((value / reach).round() * reach, reach);
                    values.insert(0, round(centre - reach));
                    values.push(round(centre + reach));
                }
                let tick = |(value, step): (f64, f64)| {
                    Tick::new(self.scale.warp(value), label(value, step, value.abs()))
                };
                values.into_iter().filter(|(value, _)| value.is_finite()).map(tick).collect()
            }
        }
    }
}

fn even(low: f64, high: f64, step: f64) -> Vec<Tick> {
    let largest = low.abs().max(high.abs());
    multiples(low, high, step).map(|at| Tick::new(at, label(at, step, largest))).collect()
}

fn label(value: f64, step: f64, largest: f64) -> String {
    let (first, last) = (magnitude(largest), magnitude(step));
    if value == 0.0 {
        return "0".into();
    }
    if first >= -4 && (first < 7 || first < 15 && first - last > 3) {
        return text::fixed(value, (-last).max(0) as usize);
    }
    let digits = (magnitude(value) - last).clamp(0, 15) as usize;
    let text = format!("{value:.digits$e}").replace('e', "×10^").replace('-', "−");
    text.strip_prefix("1×").map_or(text.clone(), str::to_owned)
}

fn decades(low: f64, high: f64, least: f64) -> Vec<Tick> {
    let (stride, plain) = (round_step(least.max(1.0)), low > -3.0 && high < 5.0);
    let mut ticks = Vec::new();
    for power in multiples(low - stride, high, stride) {
        let unit = 10f64.powf(power);
        for digit in 1..=if stride == 1.0 { 9 } else { 1 } {
            let value = f64::from(digit) * unit;
            let text = match digit {
                1 if !plain => format!("10^{}", text::fixed(power, 0)),
                1 => label(value, unit, value),
                2 | 5 if high - low < 2.0 => label(value, unit, value),
                _ => String::new(),
            };
            ticks.push(Tick::new(power + f64::from(digit).log10(), text));
        }
    }
    ticks
}
