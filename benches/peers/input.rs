//! What compare.py hands to each program: `FILE N D K ITERATIONS`, then words of the program's own.

pub struct Input {
    pub n: usize,
    pub d: usize,
    pub k: usize,
    pub iterations: usize,
    /// N rows of D features, then K starting means, then N times.
    pub values: Vec<f64>,
}

impl Input {
    pub fn read(arguments: &[String]) -> Self {
        let bytes = std::fs::read(&arguments[0]).expect("a file from compare.py");
        let values = bytes.as_chunks().0.iter().map(|&value| f64::from_ne_bytes(value)).collect();
        let [n, d, k, iterations] = [1, 2, 3, 4].map(|at| arguments[at].parse().expect("a count"));
        Self { n, d, k, iterations, values }
    }
}
