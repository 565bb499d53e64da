//! Step 3: where hits start and end.

/// A hit's first and last samples above the threshold, counted from the recording's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub first: u64,
    pub last: u64,
    pub capped: bool,
}

/// The detector's timers, in samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timers {
    pub definition: u64,
    pub lockout: u64,
    pub longest: u64,
}

/// A threshold detector whose state carries over from one frame to the next.
#[derive(Debug)]
pub(super) struct Detector {
    threshold: f64,
    timers: Timers,
    position: u64,
    open: Option<Span>,
    /// The first sample after the lockout.
    armed_from: u64,
}

impl Detector {
    pub fn new(threshold: f64, timers: Timers) -> Self {
        Self { threshold, timers, position: 0, open: None, armed_from: 0 }
    }

    /// Reads the next samples, and adds the hits that have ended to `ended`.
    pub fn scan(&mut self, samples: &[f64], ended: &mut Vec<Span>) {
        for (now, sample) in (self.position..).zip(samples) {
            if sample.abs() > self.threshold {
                self.expire(now, ended);
                self.cross(now, ended);
            }
        }
        self.position += samples.len() as u64;
        self.expire(self.position, ended);
    }

    /// The earliest sample that a hit still to be reported can hold.
    pub fn needed_from(&self) -> u64 {
        self.open.map_or(self.position, |span| span.first)
    }

    /// Ends the recording, and with it any hit in progress.
    pub fn finish(&mut self) -> Option<Span> {
        self.open.take()
    }

    fn expire(&mut self, now: u64, ended: &mut Vec<Span>) {
        if let Some(span) = self.open.take_if(|span| now > span.last + self.timers.definition) {
            self.armed_from = span.last + self.timers.definition + self.timers.lockout + 1;
            ended.push(span);
        }
    }

    fn cross(&mut self, now: u64, ended: &mut Vec<Span>) {
        if let Some(span) = self.open.take_if(|span| now >= span.first + self.timers.longest) {
            self.armed_from = now + self.timers.lockout;
            ended.push(Span { capped: true, ..span });
        }
        if now >= self.armed_from {
            self.open.get_or_insert(Span { first: now, last: now, capped: false }).last = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hits in a picture of a signal, where `^` and `v` are beyond the threshold.
    fn hits(picture: &str) -> Vec<(u64, u64, bool)> {
        let level = |c| f64::from(c == '^') - f64::from(c == 'v');
        let samples: Vec<f64> = picture.chars().map(level).collect();
        let in_chunks = |size| {
            let mut detector = Detector::new(0.5, Timers { definition: 3, lockout: 2, longest: 8 });
            let mut ended = Vec::new();
            samples.chunks(size).for_each(|chunk| detector.scan(chunk, &mut ended));
            ended.extend(detector.finish());
            ended.iter().map(|span| (span.first, span.last, span.capped)).collect::<Vec<_>>()
        };
        (2..=samples.len()).for_each(|size| assert_eq!(in_chunks(size), in_chunks(1)));
        in_chunks(1)
    }

    #[test]
    fn a_gap_shorter_than_the_definition_time_continues_a_hit() {
        assert_eq!(hits(".^..v......"), [(1, 4, false)]);
    }

    #[test]
    fn the_lockout_follows_the_definition_time() {
        assert_eq!(hits("^...^^....."), [(0, 0, false)]);
        assert_eq!(hits("^...^^^"), [(0, 0, false), (6, 6, false)]);
    }

    #[test]
    fn a_long_hit_is_capped_and_then_locked_out() {
        assert_eq!(hits("^^^^^^^^...."), [(0, 7, false)]);
        assert_eq!(hits("^^^^^^^^^^^^"), [(0, 7, true), (10, 11, false)]);
    }
}
