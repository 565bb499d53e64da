//! What a task has found.

use super::rows::{Rows, time_text};
use crate::activity::Activity;
use crate::baseline::Comparison;
use crate::density::{AnyDensity, Covariance};
use crate::evidence::Evidence;
use crate::model::{Fit, Warning};
use crate::onsets::Onsets;
use crate::proportion::AnyShape;
use crate::select::{Criterion, DensitySweep, Onset, Sweep};
use crate::uncertainty::Uncertainty;

/// The confidence of the parameters' intervals.
pub(super) const LEVEL: f64 = 0.95;

pub(super) type AnyFit = Fit<AnyDensity, AnyShape>;

/// The result of [`Spec::run`](super::Spec::run), in each form that the command gives it.
#[derive(Debug)]
pub struct Outcome {
    pub(super) rows: Rows,
    pub(super) found: Found,
    /// For each of the fits.
    pub(super) errors: Vec<Option<Uncertainty>>,
    pub(super) activity: Option<Activity>,
    /// The column that the bursts are of.
    pub(super) energy: Option<String>,
}

#[derive(Debug)]
pub(super) enum Found {
    Fit(Box<AnyFit>, Option<Evidence>),
    Onsets(Box<Onsets<AnyDensity, AnyShape>>),
    Selection(Selection),
    Comparison(Comparison),
}

#[derive(Debug)]
pub(super) struct Selection {
    pub structures: Vec<Covariance>,
    /// A sweep for each structure.
    pub all: DensitySweep<AnyDensity, AnyShape>,
    pub criterion: Criterion,
    pub window: f64,
    pub onsets: Vec<(Option<String>, Onset)>,
}

impl Selection {
    /// The sweep of the best structure.
    pub fn sweep(&self) -> &Sweep<AnyDensity, AnyShape> {
        &self.all.sweeps()[self.all.best_place(self.criterion)]
    }

    pub fn best(&self) -> &AnyFit {
        self.sweep().best(self.criterion)
    }

    /// The best structure, if there was a choice.
    pub fn best_structure(&self) -> Option<Covariance> {
        (self.structures.len() > 1).then(|| self.structures[self.all.best_place(self.criterion)])
    }
}

impl Found {
    pub fn fits(&self) -> &[AnyFit] {
        match self {
            Self::Fit(fit, _) => std::slice::from_ref(fit),
            Self::Onsets(found) => std::slice::from_ref(found.fit()),
            Self::Selection(selection) => selection.sweep().fits(),
            Self::Comparison(_) => &[],
        }
    }
}

impl Outcome {
    /// The rows that were fitted.
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// The one fit, or one for each K of a selection. A comparison has none.
    pub fn fits(&self) -> &[Fit<AnyDensity, AnyShape>] {
        self.found.fits()
    }

    /// The one fit, or the best of a selection.
    pub fn fit(&self) -> Option<&Fit<AnyDensity, AnyShape>> {
        match &self.found {
            Found::Selection(selection) => Some(selection.best()),
            found => found.fits().first(),
        }
    }

    /// The standard errors of that fit, if they were asked for.
    pub fn errors(&self) -> Option<&Uncertainty> {
        let k = self.fit()?.n_clusters();
        self.errors[self.fits().iter().position(|fit| fit.n_clusters() == k)?].as_ref()
    }

    /// The result of a search for onsets.
    pub fn onsets(&self) -> Option<&Onsets<AnyDensity, AnyShape>> {
        if let Found::Onsets(found) = &self.found { Some(found) } else { None }
    }

    /// The changes of rate, the bursts and the load that go with a search for onsets.
    pub fn activity(&self) -> Option<&Activity> {
        self.activity.as_ref()
    }

    /// The whole test in a few sentences: the activity, the onsets and the largest burst.
    pub(super) fn answer(&self, found: &Onsets<AnyDensity, AnyShape>) -> String {
        let (onsets, time) =
            (found.answer(self.clock()), |time| found.time_text(time, &self.clock()));
        match &self.activity {
            Some(activity) => activity.answer(self.rows.data.group_names(), &onsets, &time),
            None => onsets,
        }
    }

    /// Reasons for caution.
    pub fn warnings(&self) -> Vec<Warning> {
        let of_fit = self.fit().map(Fit::warnings).unwrap_or_default();
        match &self.found {
            Found::Selection(it) => [&it.sweep().warnings(it.criterion), of_fit].concat(),
            Found::Onsets(found) => found.warnings().to_vec(),
            _ => of_fit.to_vec(),
        }
    }

    /// Sentences on the result, beside the rows' [notes](Rows::notes) and [remarks](Rows::remarks).
    pub fn notes(&self) -> Vec<String> {
        self.onsets().map(|found| found.notes(self.clock())).unwrap_or_default()
    }

    pub(super) fn clock(&self) -> impl Fn(f64) -> Option<String> + Copy {
        |time| time_text(&self.rows.axis, time)
    }

    /// The report, with all that the table said of its rows.
    ///
    /// # Errors
    /// If the model cannot assign the rows.
    #[cfg(feature = "report")]
    pub fn report(&self) -> crate::Result<crate::report::Report> {
        use super::apply;
        use crate::io::TimeKind;
        use crate::report::{Report, ReportBuilder, TimeFormat};

        let rows = &self.rows;
        let format = match rows.axis.kind {
            TimeKind::Clock => TimeFormat::Clock,
            TimeKind::DateTime => TimeFormat::Date,
            _ => TimeFormat::Number,
        };
        // An instrument names its clock by how it is written.
        let column = rows.axis.column.to_lowercase();
        let title = match format {
            _ if !column.contains("mmmuuun") && column != "hhmmss" => rows.axis.title(),
            TimeFormat::Number => "Time (s)".to_owned(),
            _ => "Time".to_owned(),
        };
        let known = rows.known_names.iter();
        let mut report = Report::builder(&rows.data)
            .time_axis(title, format)
            .notes(&rows.notes)
            .notes(known.map(|(name, cluster)| format!("`{name}` is cluster {}", cluster + 1)));
        report.units = rows.units.clone();
        if let Some(activity) = &self.activity {
            let energy = self.energy.as_ref().and_then(|name| rows.named(name, "--energy").ok());
            report = report.activity(activity);
            report.hits = rows.hit_columns(energy);
        }
        report = apply(report, rows.name.as_ref(), ReportBuilder::title);
        report = apply(report, self.errors(), |report, errors| report.uncertainty(errors, LEVEL));
        if let Some(labels) = &rows.labels {
            report = report.labels(&labels.names, labels.codes.iter().copied());
        }
        match &self.found {
            Found::Fit(fit, evidence) => {
                apply(report, evidence.as_ref(), ReportBuilder::evidence).fit(fit)
            }
            Found::Onsets(found) => report.onsets(found),
            Found::Selection(it) => report.sweep(it.sweep(), it.criterion, it.window),
            Found::Comparison(comparison) => Ok(report.comparison(comparison)),
        }
    }
}
