//! Covariates of text, as an indicator for each level but the first.

use crate::io::error::{listed, quoted};
use crate::io::plan::indicator_name;
use crate::io::{ReadError, Table, limits};

/// Replaces each covariate that has `levels`, and so holds their codes, with its indicators.
pub(super) fn expand(table: &mut Table, levels: Vec<Option<Vec<String>>>) -> Result<(), ReadError> {
    let names = std::mem::take(&mut table.covariate_names);
    let covariates = std::mem::take(&mut table.covariates);
    for ((name, values), levels) in names.into_iter().zip(covariates).zip(levels) {
        let Some(levels) = levels else {
            table.covariate_names.push(name);
            table.covariates.push(values);
            continue;
        };
        if levels.len() as u64 > limits::LEVELS {
            return Err(ReadError::Selection(format!(
                "the covariate {} is text with {} distinct values, and the limit is {}; write it as \
                 numbers, or merge its levels",
                quoted(&name),
                levels.len(),
                limits::LEVELS
            )));
        }
        // A lone level stays, so that a fit refuses it as it does any covariate that is constant.
        for (code, level) in levels.iter().enumerate().skip(usize::from(levels.len() > 1)) {
            let indicator = |&x: &f64| if x.is_nan() { x } else { f64::from(x == code as f64) };
            table.covariate_names.push(indicator_name(&name, level));
            table.covariates.push(values.iter().map(indicator).collect());
        }
        if let [first, others @ ..] = &levels[..]
            && !others.is_empty()
        {
            table.notes.push(format!(
                "The covariate {} is text, so its level {} is set against each of the others: {}.",
                quoted(&name),
                quoted(first),
                listed(others)
            ));
        }
        table.levels.push((name, levels));
    }
    Ok(())
}
