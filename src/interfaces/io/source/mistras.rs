//! The table of hits in a Mistras `.DTA` file.

use std::io::Read;

use super::grid::{self, Cells};
use crate::activity::Load;
use crate::io::dta::{Hits, Test};
use crate::io::plan::Plan;
use crate::io::{ReadError, ReadOptions, Table};

pub(super) fn read(test: Test<impl Read>, options: &ReadOptions) -> Result<Table, ReadError> {
    // Only on the instrument's own clock can its readings be joined to the hits.
    let joins_readings = options.beside.is_some() && options.time.is_none();
    let mut hits = Hits::open(test, options.missing, joins_readings)?;
    let (layout, first) = hits.layout()?;
    let plan = Plan::new(layout, &[first], options)?;
    let mut block = grid::gather(&plan, &[], |cells: &mut Cells| hits.next(cells))?;
    block.skipped.status += hits.readings;
    let mut table = block.finish("Mistras .DTA file", hits.take_notes())?;
    for (number, readings) in hits.take_timed_inputs() {
        let Ok(load) = Load::new(format!("PARA{number} (V)"), readings) else { continue };
        let values = table.times.iter().flatten().map(|&time| load.at_or_nearest(time));
        table.beside.push((load.name().to_owned(), values.collect()));
        table
            .notes
            .push(format!("PARA{number} is only in the time-driven readings; --load can use it."));
    }
    Ok(table)
}
