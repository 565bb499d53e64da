//! Headers whose names may hold the very spaces that separate them.

use std::ops::Range;

use super::vocabulary::{bracketed, opens_a_name};

/// Groups the words of `header` into one name for each cell of the line `data`.
pub(super) fn names(header: &str, data: &str) -> Option<Vec<String>> {
    let header: Vec<char> = header.chars().collect();
    let text = |span: &Range<usize>| header[span.clone()].iter().collect::<String>();
    let cells = words(&data.chars().collect::<Vec<_>>());
    let mut words = words(&header);
    words.retain(|word| text(word) != "#");

    let by_meaning =
        join(&words, |name, word| bracketed(&text(word)).is_some() || opens_a_name(&text(name)));
    let by_gap = join(&by_meaning, |name, word| header[name.end..word.start] == [' ']);
    let by_position = |cell_of: &dyn Fn(&Range<usize>) -> usize| {
        join(&by_meaning, |name, word| cell_of(name) == cell_of(word))
    };
    let right_aligned = by_position(&|word| cells.partition_point(|cell| cell.end <= word.start));
    let left_aligned = by_position(&|word| cells.partition_point(|cell| cell.start <= word.start));
    let lines_up = |names: &&Vec<Range<usize>>| {
        names.iter().zip(&cells).all(|(name, cell)| name.start < cell.end && cell.start < name.end)
    };
    let mut groupings = [&by_meaning, &by_gap]
        .into_iter()
        .chain([&right_aligned, &left_aligned].into_iter().filter(lines_up));
    let names = groupings.find(|names| names.len() == cells.len())?;
    Some(names.iter().map(text).collect())
}

fn words(line: &[char]) -> Vec<Range<usize>> {
    let letters: Vec<_> = (0..line.len())
        .filter(|&i| line[i] > ' ' && !line[i].is_whitespace())
        .map(|i| i..i + 1)
        .collect();
    join(&letters, |word, letter| word.end == letter.start)
}

fn join(
    spans: &[Range<usize>],
    belongs: impl Fn(&Range<usize>, &Range<usize>) -> bool,
) -> Vec<Range<usize>> {
    let mut joined: Vec<Range<usize>> = Vec::new();
    for span in spans {
        match joined.last_mut() {
            Some(last) if belongs(last, span) => last.end = span.end,
            _ => joined.push(span.clone()),
        }
    }
    joined
}
