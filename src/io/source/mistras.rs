//! The table of hits in a Mistras `.DTA` file.

use std::io::Read;

use super::grid::{self, Cells};
use crate::io::dta::{Hits, Test};
use crate::io::plan::Plan;
use crate::io::{ReadError, ReadOptions, Table};

pub(super) fn read(test: Test<impl Read>, options: &ReadOptions) -> Result<Table, ReadError> {
    let mut hits = Hits::new(test, options.missing)?;
    let (layout, first) = hits.layout()?;
    let plan = Plan::new(layout, &[first], options)?;
    let mut block = grid::gather(&plan, &[], |cells: &mut Cells| hits.next(cells))?;
    block.skipped.status += hits.readings;
    block.finish("Mistras .DTA file", hits.take_notes())
}
