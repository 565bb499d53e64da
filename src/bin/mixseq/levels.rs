//! Covariates of text, which a model reads as an indicator `COLUMN=LEVEL` for each level but the first.

use mixseq::{Dataset, Density, MixtureModel, Proportions};

use crate::Outcome;

/// The key of a model's metadata.
const LEVELS: &str = "covariate_levels";

/// A column of text and its levels, of which there is one at least.
pub struct TextCovariate {
    pub column: String,
    pub levels: Vec<String>,
}

impl TextCovariate {
    pub fn remember<D: Density, P: Proportions>(
        model: &mut MixtureModel<D, P>,
        all: &[(String, Vec<String>)],
    ) -> Outcome {
        if !all.is_empty() {
            model.set_metadata(LEVELS, serde_json::to_string(all)?);
        }
        Ok(())
    }

    /// Those of a model that the command saved.
    pub fn recall<D: Density, P: Proportions>(model: &MixtureModel<D, P>) -> Vec<Self> {
        let all = model.metadata(LEVELS).and_then(|text| serde_json::from_str::<Vec<_>>(text).ok());
        let all = all.into_iter().flatten().map(|(column, levels)| Self { column, levels });
        all.filter(|it| !it.levels.is_empty()).collect()
    }

    /// The names of the indicators, from that of the second level.
    pub fn indicators(&self) -> Vec<String> {
        self.levels[1..].iter().map(|level| format!("{}={level}", self.column)).collect()
    }

    /// Each row's level, if the rows have all the indicators.
    pub fn of_rows(&self, data: &Dataset) -> Option<Vec<usize>> {
        let indicators = self.indicators();
        let columns =
            indicators.iter().map(|name| data.covariate(name)).collect::<Option<Vec<_>>>()?;
        let level =
            |row| columns.iter().position(|it: &&[f64]| it[row] == 1.0).map_or(0, |at| at + 1);
        Some((0..data.n_rows()).map(level).collect())
    }
}
