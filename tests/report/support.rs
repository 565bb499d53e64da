//! Small data sets, and readers of the markup.

use std::path::Path;
use std::process::Command;

use mixseq::report::Report;
use mixseq::{Dataset, Fit, Gaussian, MixtureModel, SigmoidOnsets};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use roxmltree::{Document, Node, ParsingOptions};

pub type Gmmseq = MixtureModel<Gaussian, SigmoidOnsets>;

/// `k` stages of `each` rows, whose means are 10 apart and deviations 1. The time is the row.
pub fn stages(k: usize, each: usize, d: usize) -> Dataset {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut value = |row| 10.0 * (row / each) as f64 + random.sample::<f64, _>(StandardNormal);
    let columns = (0..d).map(|_| (0..k * each).map(&mut value).collect()).collect();
    let times: Vec<usize> = (0..k * each).collect();
    Dataset::from_columns(columns).unwrap().with_times(times).unwrap()
}

/// A short fit from `k` equal blocks of rows.
pub fn quick_fit(data: &Dataset, k: usize) -> Fit {
    let blocks: Vec<usize> = (0..data.n_rows()).map(|row| row * k / data.n_rows()).collect();
    Gmmseq::builder(k).start_from_partition(blocks).max_iter(30).fit(data).unwrap()
}

/// The page is written so that it is XML too.
#[track_caller]
pub fn parse(markup: &str) -> Document<'_> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(markup, options).unwrap()
}

pub fn text_of(node: Node<'_, '_>) -> String {
    node.descendants().filter(Node::is_text).filter_map(|it| it.text()).collect()
}

/// The text of each element named `tag`.
pub fn texts(node: Node<'_, '_>, tag: &str) -> Vec<String> {
    node.descendants().filter(|it| it.has_tag_name(tag)).map(text_of).collect()
}

#[track_caller]
pub fn class<'a>(document: &'a Document<'a>, name: &str) -> Node<'a, 'a> {
    document.descendants().find(|it| it.attribute("class") == Some(name)).expect(name)
}

#[track_caller]
pub fn figure<'a>(report: &'a Report, name: &str) -> Document<'a> {
    parse(report.figure(name).expect(name).svg())
}

pub fn names(report: &Report) -> Vec<&str> {
    report.figures().iter().map(|figure| figure.name()).collect()
}

/// The cells under `heading`, in the first table that has it.
#[track_caller]
pub fn column(html: &str, heading: &str) -> Vec<String> {
    let page = parse(html);
    let head = page.descendants().find(|it| it.has_tag_name("th") && text_of(*it) == heading);
    let head = head.expect(heading);
    let at = head.prev_siblings().count() - 1;
    let rows = head.parent().unwrap().next_siblings().skip(1).filter(Node::is_element);
    rows.map(|row| texts(row, "td").swap_remove(at)).collect()
}

#[track_caller]
pub fn number(text: &str) -> f64 {
    text.replace('−', "-").replace(',', "").parse().expect(text)
}

/// Well formed, finite, inert, and in need of no other file.
#[track_caller]
pub fn assert_sound(markup: &str) {
    const ELEMENTS: &str = "html head meta title style body h1 h2 p section ul li code div table \
        tr th td b i figure figcaption footer svg desc g rect circle path text tspan clipPath";
    let document = parse(markup);
    for node in document.descendants().filter(Node::is_element) {
        let tag = node.tag_name().name();
        assert!(ELEMENTS.split(' ').any(|known| known == tag), "<{tag}>");
        for attribute in node.attributes() {
            let name = attribute.name();
            assert!(!name.starts_with("on") && !["href", "src"].contains(&name), "{name}");
        }
    }
    let rest = markup.replace(r#"xmlns="http://www.w3.org/2000/svg""#, "").replace("url(#", "");
    for outside in ["//", "url(", "@import"] {
        assert!(!rest.contains(outside), "{outside}");
    }
    let mut words = markup.split(|c: char| !c.is_ascii_alphabetic());
    assert!(!markup.contains("NaN") && !words.any(|word| word == "inf"), "not finite");
}

#[track_caller]
pub fn assert_sound_report(report: &Report) {
    assert_sound(report.html());
    for figure in report.figures() {
        assert_sound(figure.svg());
        let root = parse(figure.svg());
        assert!(root.root_element().has_tag_name(("http://www.w3.org/2000/svg", "svg")));
    }
}

/// Runs `mixseq ARGS FILE --out FOLDER`, checks the page and the figures, and returns its output.
#[track_caller]
pub fn run(args: &str, file: &Path, folder: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    let output = command.args(args.split(' ')).arg(file).arg("--out").arg(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let page = read(folder, "report.html");
    assert_sound(&page);
    assert!(page.len() < 3_000_000);
    for name in files(folder).iter().filter(|name| name.ends_with(".svg")) {
        let svg = read(folder, name);
        assert_sound(&svg);
        assert!(page.contains(&svg), "{name} is not in the page");
    }
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).expect(name)
}

pub fn files(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
