//! The flags that `onsets`, `fit`, `select` and `compare` share, and the builder that they describe.

use std::path::PathBuf;

use clap::ValueEnum;
use mixseq::{
    Annealed, AnyDensity, AnyShape, Builder, Density, Hard, Lbfgs, OnsetPrior, Preprocess, Scoring,
    Start, Stochastic, TrustRegion,
};

use crate::column_flags::ColumnFlags;
use crate::input::InputArgs;
use crate::parts::PartFlags;
use crate::rows::Rows;
use crate::saved::{covariates_among, options_for};
use crate::shape_flags::{Shape, ShapeFlags};
use crate::specimens::GroupFlags;
use crate::start_flags::StartFlags;
use crate::{MODEL, Outcome, out_folder, usage};

const PREPARING: &str = "Preparing the features, in this order";
const SEARCH: &str = "Search";

#[derive(clap::Args)]
pub struct Settings {
    #[command(flatten)]
    input: InputArgs,
    /// Print one JSON object in place of the table
    #[arg(long)]
    pub json: bool,
    /// Write the results and a report to this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    #[command(flatten)]
    pub parts: PartFlags,
    /// Prior onsets of clusters 2..K, with _ for none, such as 450,_,2450
    #[arg(long, value_name = "TIMES", value_delimiter = ',', allow_hyphen_values = true, requires = "lambda", help_heading = MODEL)]
    onset_prior: Vec<String>,
    /// The prior's strength, per squared unit of time: 1/(2s²) for a standard deviation s
    #[arg(long, value_name = "X", requires = "onset_prior", help_heading = MODEL)]
    lambda: Option<f64>,
    /// A column that gives the cluster (1..K, or any name) of some rows, and is blank for the rest
    #[arg(long, value_name = "COLUMN", help_heading = MODEL)]
    known: Option<String>,
    /// A column of row weights; a weight of 2 acts as two copies of the row
    #[arg(long, value_name = "COLUMN", help_heading = MODEL)]
    weights: Option<String>,

    #[command(flatten)]
    groups: GroupFlags,
    #[command(flatten)]
    shape: ShapeFlags,
    #[command(flatten)]
    start: StartFlags,

    #[command(flatten)]
    columns: ColumnFlags,

    /// Take the logarithm of these features
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', help_heading = PREPARING)]
    log: Vec<String>,
    /// Take the asinh of these features: like the logarithm, but it takes zeros
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', help_heading = PREPARING)]
    asinh: Vec<String>,
    /// Take a moving median over this odd number of rows
    #[arg(long, value_name = "ROWS", help_heading = PREPARING)]
    median: Option<usize>,
    /// Give each feature mean 0 and variance 1
    #[arg(long, alias = "standardize", help_heading = PREPARING)]
    standardise: bool,
    /// Keep the principal components that hold this share of the variance
    #[arg(long, value_name = "SHARE", help_heading = PREPARING)]
    pca: Option<f64>,

    /// What fits the proportions
    #[arg(long, alias = "optimizer", value_enum, default_value_t, help_heading = SEARCH)]
    optimiser: OptimiserName,
    /// How a row is shared among the clusters during the fit
    #[arg(long, value_enum, default_value_t, help_heading = SEARCH)]
    e_step: EStepName,
    /// Use one kind of start, without split-and-merge moves [default: all kinds in turn]
    #[arg(long, value_enum, help_heading = SEARCH)]
    init: Option<StartName>,
    /// The number of starts [default: 12, or 1 with --init]
    #[arg(long, value_name = "N", help_heading = SEARCH)]
    starts: Option<usize>,
    /// The most E-steps of a run [default: 1000]
    #[arg(long, value_name = "N", help_heading = SEARCH)]
    max_iter: Option<usize>,
    /// The gain a row at which to stop; 0 runs exactly --max-iter iterations [default: 1e-9, or 1e-5 in `onsets`]
    #[arg(long, value_name = "X", help_heading = SEARCH)]
    tol: Option<f64>,
    /// The seed of the starts
    #[arg(long, value_name = "S", default_value_t, help_heading = SEARCH)]
    pub seed: u64,
    /// The number of threads, which never changes a result [default: one a core]
    #[arg(long, value_name = "N", help_heading = SEARCH)]
    threads: Option<usize>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum OptimiserName {
    #[default]
    Scoring,
    TrustRegion,
    #[value(alias = "l-bfgs")]
    Lbfgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum EStepName {
    #[default]
    Soft,
    Hard,
    Stochastic,
    Annealed,
}

#[derive(Clone, Copy, ValueEnum)]
enum StartName {
    Gmm,
    Kmeans,
    Blocks,
    Segments,
}

impl Settings {
    /// Checks `--out`, and reads the file on the chosen number of threads like all that follows.
    pub fn read(&self) -> Outcome<Rows> {
        if let Some(threads @ 1..=1024) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        }
        let (flags, saved) = (&self.input.flags, self.start.model()?);
        let inherited = saved.filter(|_| self.parts.proportions().is_none());
        let mut covariates = self.shape.covariates(inherited);
        covariates.extend(covariates_among(saved.iter().flat_map(|it| it.density().context())));
        let options = saved.map_or_else(|| flags.options(), |model| options_for(model, flags));
        covariates.extend_from_slice(&self.columns.regress_on);
        let mut options = self.columns.options(options).covariates(covariates);
        if let Some(column) = &self.known {
            options = options.known(column);
        }
        if let Some(column) = &self.weights {
            options = options.weights(column);
        }
        let files = self.groups.files(&self.input.file);
        if let Some(folder) = &self.out {
            let mut inputs = files.iter().copied().chain(self.start.file());
            inputs.try_for_each(|input| out_folder::check(folder, input))?;
        }
        Rows::read(&files, &options, self.groups.grouping())
    }

    pub fn preprocess(&self) -> Preprocess {
        let mut preprocess = Preprocess::default().log(&self.log).asinh(&self.asinh);
        if let Some(window) = self.median {
            preprocess = preprocess.median(window);
        }
        if self.standardise {
            preprocess = preprocess.standardise();
        }
        self.pca.into_iter().fold(preprocess, Preprocess::pca)
    }

    /// The number of clusters that `--onset-prior` implies, if it is given.
    pub fn clusters_of_prior(&self) -> Option<usize> {
        (!self.onset_prior.is_empty()).then(|| self.onset_prior.len() + 1)
    }

    /// The number of clusters of the `--start-from` model, if there is one.
    pub fn clusters_of_start(&self) -> Outcome<Option<usize>> {
        Ok(self.start.model()?.map(|model| model.n_clusters()))
    }

    pub fn has_known(&self) -> bool {
        self.known.is_some()
    }

    /// A prior lists one onset for each cluster, so it suits one K only, as does a saved model.
    pub fn refuse_prior_over(&self, ks: &std::ops::RangeInclusive<usize>) -> Outcome {
        if self.start.file().is_some() && ks.start() != ks.end() {
            return usage("--start-from has one K, and -k a range; use `mixseq fit`");
        }
        if self.onset_prior.is_empty() || ks.start() == ks.end() {
            return Ok(());
        }
        usage(
            "--onset-prior lists clusters 2..K, so it needs a single K; leave it out, or use `mixseq fit`",
        )
    }

    /// The saved model's density; or `chosen`, but for the columns that have one of their own.
    pub fn density(&self, chosen: AnyDensity, rows: &Rows) -> Outcome<AnyDensity> {
        match self.start.model()? {
            Some(model) => Ok(model.density().clone()),
            None => self.columns.over(chosen, &self.parts.densities, rows),
        }
    }

    /// The builder for `k` clusters. It also gives `rows` their known clusters.
    pub fn builder(
        &self,
        density: AnyDensity,
        k: usize,
        rows: Rows,
    ) -> Outcome<(Builder<AnyDensity, AnyShape>, Rows)> {
        let saved = self.start.model()?;
        let density = self.density(density, &rows)?;
        let Shape { model, roughness } =
            self.shape.shape(self.parts.proportions(), saved, &density, &rows.data)?;
        let mut builder =
            Builder::new(density, model, k).seed(self.seed).preprocess(self.preprocess());
        builder = roughness.into_iter().fold(builder, Builder::regulariser);
        builder = self.start.apply(builder, k)?;
        builder = match self.e_step {
            EStepName::Soft => builder,
            EStepName::Hard => builder.e_step(Hard::default()),
            EStepName::Stochastic => builder.e_step(Stochastic::default()),
            EStepName::Annealed => builder.e_step(Annealed::default()),
        };
        builder = match self.optimiser {
            OptimiserName::Scoring => builder.optimiser(Scoring::default()),
            OptimiserName::TrustRegion => builder.optimiser(TrustRegion::default()),
            OptimiserName::Lbfgs => builder.optimiser(Lbfgs::default()),
        };
        if let Some(lambda) = self.lambda {
            let onset =
                |text: &String| (text.trim() != "_").then(|| rows.axis.parse(text)).transpose();
            let onsets = self.onset_prior.iter().map(onset).collect::<Result<Vec<_>, _>>()?;
            builder = builder.regulariser(OnsetPrior::new(onsets, lambda));
        }
        let init = self.init.map(|name| match name {
            StartName::Gmm => Start::Mixture,
            StartName::Kmeans => Start::KMeans,
            StartName::Blocks => Start::Blocks,
            StartName::Segments => Start::Segments,
        });
        builder = init.into_iter().fold(builder, Builder::init);
        builder = self.starts.into_iter().fold(builder, Builder::starts);
        builder = self.max_iter.into_iter().fold(builder, Builder::max_iter);
        builder = self.tol.into_iter().fold(builder, Builder::tol);
        builder = self.threads.into_iter().fold(builder, Builder::threads);
        let rows = rows.with_known_clusters(&builder, k)?;
        Ok((builder, rows))
    }
}

/// The library would refuse a bad `--window` only once every K is fitted.
pub fn check_window(window: Option<f64>) -> Outcome {
    match window.filter(|window| !(window.is_finite() && *window >= 0.0)) {
        Some(window) => {
            Err(mixseq::Error::invalid("the window", window, "a finite number, 0 or more").into())
        }
        None => Ok(()),
    }
}

/// Parses `4..14`, both ends included, or a single number.
pub fn range_of_k(text: &str) -> Result<std::ops::RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once("..").or(text.split_once('-')).unwrap_or((text, text));
    match (first.trim().parse(), last.trim_start_matches('=').trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("write a rising range such as 4..14"),
    }
}
