//! Covariates of text, which a model reads as an indicator `COLUMN=LEVEL` for each level but the first.

use mixseq::{Dataset, Density, MixtureModel, Proportions};

/// A column of text and its levels, of which there is one at least.
pub struct TextCovariate {
    pub column: String,
    pub levels: Vec<String>,
}

impl TextCovariate {
    /// Those of a model that the command saved.
    pub fn recall<D: Density, P: Proportions>(model: &MixtureModel<D, P>) -> Vec<Self> {
        model
            .covariate_levels()
            .into_iter()
            .map(|(column, levels)| Self { column, levels })
            .collect()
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
