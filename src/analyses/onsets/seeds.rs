//! Each surveyed row's kind, as the detector saw it. The mixture starts from that.

use nalgebra::DVector;

use crate::evidence::Survey;

/// From 0, which is what was there from the start. An onset is of another group's kind if their
/// centres are nearer to each other than half of their distance from the mean of all the rows.
pub(super) fn kinds(survey: &Survey) -> Vec<usize> {
    let mut centres: Vec<&DVector<f64>> = Vec::new();
    let mut kinds = Vec::with_capacity(survey.rows.len());
    for group in &survey.groups {
        let of_other_groups = centres.len();
        let mut numbers = Vec::new();
        for (change, centre) in group.detections.iter().zip(&group.centres) {
            let distance = |&known: &usize| centres[known].metric_distance(centre);
            let nearest = (0..of_other_groups).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let known = nearest.filter(|it| distance(it) < centre.norm().max(change.size) / 2.0);
            centres.extend(Some(centre).filter(|_| change.is_onset() && known.is_none()));
            numbers.push(known.map_or(centres.len(), |known| known + 1));
        }
        kinds.extend(group.onset_of.iter().map(|onset| onset.map_or(0, |it| numbers[it])));
    }
    kinds
}
