//! A new detector: an alarm on the first feature, as on a control chart.

use mixseq::detect::{ChangeType, Detection, Detector, Record};
use mixseq::onsets::OnsetSearch;
use mixseq::{Dataset, Gaussian, SigmoidOnsets};

/// Rows are new if their first feature is far above all of the first quarter's.
#[derive(Debug)]
struct AboveTheStart;

impl Detector for AboveTheStart {
    fn detect(&self, record: &Record, _alpha: f64) -> mixseq::Result<Vec<Detection>> {
        let (n, quarter) = (record.n_rows(), record.n_rows() / 4);
        if record.n_features() == 0 {
            return Ok(Vec::new());
        }
        let highest = (0..quarter).map(|row| record.value(row, 0)).fold(f64::MIN, f64::max);
        let rows: Vec<usize> =
            (quarter..n).filter(|&row| record.value(row, 0) > highest + 0.5).collect();
        let Some(&first) = rows.first() else { return Ok(Vec::new()) };

        // In a steady record, each of the highest rows misses the first quarter three times in four.
        let p_value = 0.75f64.powf(rows.len() as f64);
        let size =
            rows.iter().map(|&row| record.value(row, 0) - highest).sum::<f64>() / rows.len() as f64;
        Ok(vec![Detection::new(ChangeType::Onset, first, rows, p_value, size)])
    }
}

fn main() -> mixseq::Result<()> {
    let row =
        |i: u32| [f64::from(i * i).sin() + if i >= 600 && i.is_multiple_of(3) { 5.0 } else { 0.0 }];
    let data = Dataset::from_rows((0..1000).map(row))?.with_times(Vec::from_iter(0..1000))?;

    let search = OnsetSearch::new(Gaussian::default(), SigmoidOnsets).detector(AboveTheStart);
    let found = search.run(&data)?;
    println!("{found}");
    assert!(matches!(found.onsets(), [onset] if (onset.time - 600.0).abs() < 10.0));
    Ok(())
}
