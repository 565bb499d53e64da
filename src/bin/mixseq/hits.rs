//! `mixseq hits`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: &Args) -> crate::Outcome {
    Err("not built yet".into())
}
