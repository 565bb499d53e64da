//! One description of any built-in model, with its reading, its preparation and its search.
//!
//! A [`Spec`] is a set of named options. The command's flags and Python's keywords only fill one
//! in, so the defaults, and the rules on what goes together, are the same everywhere. An option's
//! name is that of its flag, with `_` for `-`, and messages give it as the flag.
//!
//! ```
//! use mixseq::spec::{Rows, Spec};
//!
//! let spec = Spec::from_json(r#"{"clusters": 4, "density": "student-t"}"#)?.with("starts", 2)?;
//! let mut rows = Rows::from(mixseq::paper::draw(1).0); // or spec.read(&["hits.csv"])?
//! let fit = spec.builder(&mut rows)?.fit(rows.data())?;
//! assert_eq!(fit.handovers().len(), 3);
//! # Ok::<(), mixseq::spec::SpecError>(())
//! ```
//!
//! [`Spec::run`] does a subcommand's whole work, and gives its JSON, its table and its report.

// A new option is a line in the table below, and its use in the file of its subject.
mod artefacts;
mod builder;
mod check;
mod choices;
mod density;
mod error;
mod field;
mod file;
mod frame;
#[cfg(feature = "signal")]
mod hits;
mod json;
mod loads;
mod measure;
mod outcome;
mod paths;
mod quantity;
mod read;
mod rows;
mod run;
mod saved;
mod series;
mod setting;
mod shape;
mod specimens;
mod text;

pub use error::SpecError;
pub use frame::{Cells, Frame};
pub use outcome::Outcome;
pub use paths::Files;
pub use rows::Rows;
pub use setting::{Form, Setting, Task};

use self::choices::{Choice, CountFamily, Family, Held, Proportion, SetEStep, SetOptimiser};
use self::field::{Channels, Clusters, Columns, Moment, Saved, Structure, Texts};
use self::loads::Offset;
use self::quantity::{Decibels, Hertz, Level, Seconds, Unit, Wavelet};
use self::setting::Task::{Compare, Fit, Hits, Inspect, Onsets, Predict, Select, Stream};
use self::setting::options;
use crate::baseline::Rival;
use crate::density::DegreesOfFreedom;
use crate::init::Start;
use crate::io::{DateOrder, DecimalMark, Delimiter, Missing};
use crate::select::Criterion;

const FITS: &[Task] = &[Onsets, Fit, Select, Compare];
const LEARNERS: &[Task] = &[Onsets, Fit, Select, Compare, Stream];
const READERS: &[Task] = &[Onsets, Fit, Select, Compare, Stream, Predict, Inspect];

options! {
    ["Options", FITS]
    /// The number of clusters, which `onsets` can choose; for `select` and `compare` a range such
    /// as 4..14, both ends included
    clusters: Option<Clusters> = "K", short: Some('k'), called: "the number of clusters";
    /// Add the parameters' standard errors and 95% intervals, which assume independent rows
    errors: bool, tasks: &[Onsets, Fit, Select];
    /// Take the errors from this many resamples; they then cover `appears` too
    bootstrap: Option<usize> = "N", tasks: &[Onsets, Fit];
    /// List the onsets whose p-value is under this [default: 0.05]
    alpha: Option<f64> = "LEVEL", tasks: &[Onsets];
    /// What chooses K; cbic is BIC for correlated rows, as after a moving median [default: bic]
    criterion: Option<Choice<Criterion>> = "NAME", tasks: &[Select];
    /// How far apart two onsets may lie and count as one [default: 0.7% of the time span]
    window: Option<f64> = "TIME", tasks: &[Select, Compare], called: "the window";
    /// The true onsets, the first class's included [default: each label's earliest time]
    true_onsets: Vec<Moment> = "TIMES", tasks: &[Compare];
    /// Leave out these rivals; ward takes at most 100,000 rows
    without: Vec<Rival> = "RIVALS", tasks: &[Compare];

    ["Energy and load", &[Onsets]]
    /// The column whose sudden releases are listed as bursts [default: one named like an energy]
    energy: Option<String> = "COLUMN";
    /// The column of the load, in --load-file if that is given; each time then also has its load
    load: Option<String> = "COLUMN";
    /// A test machine's table of time and load; one for each specimen, or a pattern such as *.load.csv
    load_file: Texts = "FILE";
    /// What is added to the times of --load-file, for all specimens or for each; "fracture" puts the
    /// fall of the load at the largest burst [default: 0]
    load_offset: Vec<Offset> = "SECONDS", needs: Some("load_file");

    ["Options", &[Stream]]
    /// The recent rows that are searched for a new cluster [default: 500, more for many features]
    stream_window: Option<usize> = "ROWS", flag: Some("window"), called: "the window";
    /// The rows that make the first model [default: half a window]
    warm_up: Option<usize> = "ROWS", called: "the warm-up";
    /// Follow a drift: a row counts half once this many more have come [default: never forget]
    half_life: Option<f64> = "ROWS", called: "the half-life";
    /// The most clusters [default: 32]
    max_clusters: Option<usize> = "K";

    ["Reading", READERS]
    /// The time column, by name or number from 1; "row" counts the rows [default: detected]
    time: Option<String> = "COLUMN";
    /// The column of true labels, used only for scoring [default: one named "label"]
    label: Option<String> = "COLUMN";
    /// The features, by name, number or range, such as AMP,4-7 [default: detected]
    features: Columns = "COLUMNS";
    /// Keep only these sensors, such as 1,3-5; of a recording, the one channel to read, from 1
    channel: Vec<Channels> = "NUMBERS", tasks: Task::ALL;
    /// Keep only the rows from this time on
    since: Option<Moment> = "TIME", flag: Some("from");
    /// Keep only the rows up to this time
    until: Option<Moment> = "TIME";
    /// Keep only the rows that meet this, such as "AMP>=45"; it may be given several times
    r#where: Texts = "CONDITION", name: "where";
    /// Keep only the first hit of those that reach several sensors within this time, such as 200us
    events: Option<Seconds> = "SECONDS";
    /// What to do with a row that has a missing cell [default: error]
    missing: Option<Choice<Missing>> = "HOW";
    /// The sheet of a workbook, by name or number from 1
    sheet: Option<String> = "SHEET";
    /// The matrix or the signal in a MATLAB file
    variable: Option<String> = "NAME", tasks: Task::ALL;
    /// The cell array in a MATLAB file that names the columns
    names: Option<String> = "VARIABLE";
    /// The MATLAB or NumPy matrix has a row for each feature
    transpose: bool;

    ["If the file is ambiguous", READERS]
    /// The line that names the columns, or 0 for none
    header: Option<u64> = "LINE";
    /// What separates the cells
    delimiter: Option<Choice<Delimiter>> = "NAME";
    /// The decimal mark
    decimal: Option<Choice<DecimalMark>> = "MARK";
    /// The order of day, month and year in dates such as 01/02/03
    date_order: Option<Choice<DateOrder>> = "ORDER";
    /// The text's encoding, such as windows-1251 or shift_jis
    encoding: Option<String> = "NAME";

    ["Model", LEARNERS]
    /// What the rows of one cluster look like [default: gaussian]
    density: Option<Choice<Family>> = "NAME", is_saved: true;
    /// full, tied, diagonal, spherical, or one of mclust's 14 names, such as VEV; `select` also
    /// takes a list, or "all" [default: full]
    covariance: Vec<Structure> = "STRUCTURE", is_saved: true;
    /// The least variance of a cluster, as a share of each feature's own [default: 1e-6]
    ridge: Option<f64> = "X", is_saved: true, called: "the ridge";
    /// Student-t's degrees of freedom: "each", "shared" or a number [default: each]
    dof: Option<DegreesOfFreedom> = "NU", is_saved: true, called: "the degrees of freedom";
    /// Add a uniform background that takes the outliers
    noise: bool, is_saved: true;
    /// How the clusters share the rows as time passes [default: sigmoid]
    proportions: Option<Choice<Proportion>> = "NAME";
    /// Prior onsets of clusters 2..K, with _ for none, such as 450,_,2450
    onset_prior: Vec<Moment> = "TIMES", tasks: FITS, needs: Some("lambda");
    /// The prior's strength, per squared unit of time: 1/(2s²) for a standard deviation s
    lambda: Option<f64> = "X", tasks: FITS, needs: Some("onset_prior"), called: "lambda";
    /// A column that gives the cluster (1..K, or any name) of some rows, and is blank for the rest
    known: Option<String> = "COLUMN", tasks: FITS;
    /// A column of row weights; a weight of 2 acts as two copies of the row
    weights: Option<String> = "COLUMN";

    ["Specimens and covariates", FITS]
    /// A column that names each row's group; groups share the clusters, and have their own onsets
    group: Option<String> = "COLUMN", tasks: &[Onsets, Fit, Select, Compare, Predict];
    /// Columns, such as the load, that the proportions also follow. --proportions logit then
    /// follows these alone, so list `time` to keep it
    covariates: Columns = "COLUMNS";

    ["With --proportions spline", FITS]
    /// The intervals between a spline's knots; a stage needs about two [default: 32]
    intervals: Option<usize> = "N", called: "the number of spline intervals";
    /// The penalty on a spline's changes from knot to knot; more is smoother [default: 0.5]
    roughness: Option<f64> = "X", called: "the roughness penalty";

    ["Starting from a saved model", FITS]
    /// Start from this model, with its K, features, preparation and density; and its kind of
    /// proportions, unless --proportions is given
    start_from: Option<Saved> = "MODEL", tasks: LEARNERS;
    /// Keep this part of the saved model as it is, to date known kinds in a new test
    hold: Option<Choice<Held>> = "PART", needs: Some("start_from");

    ["Features that are not plain measurements", FITS]
    /// Features that are counts; they are taken out of --density
    counts: Columns = "NAMES", is_saved: true, excludes: &["noise", "standardise", "pca"];
    /// The density of --counts [default: negative-binomial]
    count_density: Option<Choice<CountFamily>> = "NAME", needs: Some("counts");
    /// Columns that name a class, such as the channel; they join the features
    categorical: Columns = "COLUMNS", is_saved: true,
        excludes: &["noise", "median", "standardise", "pca"];
    /// Features whose highest value means "at least this"; each gets a Gaussian of its own
    censored: Columns = "NAMES", is_saved: true, excludes: &["noise", "pca"];
    /// Make each Gaussian mean linear in these columns, such as the load or `time`
    regress_on: Columns = "NAMES", is_saved: true;

    ["Preparing the features, in this order", FITS]
    /// Take the logarithm of these features
    log: Columns = "COLUMNS", is_saved: true;
    /// Take no asinh of skewed features, which `onsets` otherwise does
    no_asinh: bool, tasks: &[Onsets];
    /// Take the asinh of these features: like the logarithm, but it takes zeros
    asinh: Columns = "COLUMNS", is_saved: true;
    /// Take a moving median over this odd number of rows
    median: Option<usize> = "ROWS", is_saved: true, called: "the median's window";
    /// Give each feature mean 0 and variance 1
    standardise: bool, is_saved: true, aliases: &["standardize"];
    /// Keep the principal components that hold this share of the variance
    pca: Option<f64> = "SHARE", is_saved: true, called: "the PCA share";

    ["Search", FITS]
    /// What fits the proportions [default: scoring]
    optimiser: Option<Choice<SetOptimiser>> = "NAME", aliases: &["optimizer"];
    /// How a row is shared among the clusters during the fit [default: soft]
    e_step: Option<Choice<SetEStep>> = "NAME";
    /// Use one kind of start, without split-and-merge moves [default: all kinds in turn]
    start_kind: Option<Choice<Start>> = "NAME", aliases: &["init"];
    /// The number of starts [default: 12, or 1 with --start-kind]
    starts: Option<usize> = "N", called: "the number of starts";
    /// The most E-steps of a run [default: 1000]
    max_iter: Option<usize> = "N", called: "the iteration limit";
    /// The gain a row at which to stop; 0 runs exactly --max-iter iterations [default: 1e-9, or
    /// 1e-5 in `onsets`]
    tol: Option<f64> = "X", called: "the tolerance";
    /// The seed of the starts [default: 0]
    seed: Option<u64> = "S";
    /// The number of threads, which never changes a result [default: one a core]
    threads: Option<usize> = "N", called: "the number of threads";

    ["Reading", &[Hits]]
    /// Sampling rate; needed for .npy, .mat, and text without times
    rate: Option<Hertz> = "RATE";
    /// What a stored 1, or full scale in a WAV file, stands for: V, mV, uV, 0.305mV [default: V]
    unit: Option<Unit> = "UNIT";
    /// Each file of samples is one hit, which is only measured
    cut: bool;
    /// The files are the parts of one recording, even if they look like one hit each
    joined: bool, excludes: &["cut"];

    ["Filtering", &[Hits]]
    /// Cut-off of the Chebyshev filter; 0 turns it off [default: 10kHz]
    high_pass: Option<Hertz> = "FREQUENCY";
    /// Order of the filter [default: 5]
    filter_order: Option<usize> = "N";
    /// Ripple in the filter's pass band [default: 0.2dB]
    ripple: Option<Decibels> = "DB";
    /// Samples denoised together [default: 250000]
    frame: Option<usize> = "SAMPLES";
    /// Daubechies wavelet, db1 to db45 [default: db45]
    wavelet: Option<Wavelet> = "WAVELET";
    /// Levels of decomposition; 0 turns denoising off [default: 14]
    levels: Option<usize> = "N";

    ["Hits", &[Hits]]
    /// Level that starts a hit, in volts or in dB above 1 uV [default: the file's, or 1.2mV]
    threshold: Option<Level> = "LEVEL";
    /// Hit definition time: the quiet that ends a hit [default: 1100us]
    hdt: Option<Seconds> = "TIME";
    /// Hit lockout time: how long the detector is then blind [default: 80us]
    hlt: Option<Seconds> = "TIME";
    /// Longest hit [default: 100ms]
    max_duration: Option<Seconds> = "TIME";
    /// Edges of the partial-power bands [default: 0,20k,100k,200k,300k,400k,500k,600k,800k,1M]
    bands: Vec<Hertz> = "EDGE,...";
}

/// Applies `setter` if the option is given, so that the default stays the builder's own.
fn apply<B, T>(builder: B, option: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => setter(builder, value),
        None => builder,
    }
}
