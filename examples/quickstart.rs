//! Fits four heavy-tailed clusters that begin one after another, and prints when each began.

use mixseq::{MixtureModel, SigmoidOnsets, StudentT};

fn main() -> mixseq::Result<()> {
    // Your own rows go in as `Dataset::from_rows(rows)?.with_times(times)?`.
    let (data, truth) = mixseq::paper::draw(1);

    let fit = MixtureModel::<StudentT, SigmoidOnsets>::fit(&data, 4)?;
    println!("{fit}");
    println!("true onsets τ: {:.0?}", mixseq::paper::model().tau());

    let agreement = mixseq::metrics::adjusted_rand_index(&truth, &fit.labels(&data)?)?;
    println!("adjusted Rand index against the true clusters: {agreement:.3}");
    Ok(())
}
