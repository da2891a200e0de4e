//! `analyze --proposals`: each rate that a gate has weighed, as a line of JSON.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use memory_layout::SubjectId;
use serde_json::{Map, Value, json};
use vitals::{Proposal, Vital};

pub struct ProposalLog {
    path: PathBuf,
    /// It is created at its first use, so a recording that cannot be opened costs no earlier file.
    file: Option<BufWriter<File>>,
}

impl ProposalLog {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), file: None }
    }

    pub fn add(
        &mut self,
        t: f64,
        vital: Vital,
        subject: Option<SubjectId>,
        proposal: &Proposal,
    ) -> Result<()> {
        let rounded = |value: f32| Value::from((f64::from(value) * 1e4).round() / 1e4);
        let features =
            Map::from_iter(proposal.features.iter().map(|&(name, value)| (name.to_owned(), rounded(value))));
        let vital = if vital == Vital::Pulse { "pulse" } else { "breath" };
        let (per_min, chance) = (rounded(proposal.per_min), rounded(proposal.chance));
        let line = json!({"t": t, "subject": subject, "vital": vital, "per_min": per_min, "chance": chance, "features": features});
        self.write(|file| writeln!(file, "{line}"))
    }

    pub fn finish(mut self) -> Result<()> {
        self.write(Write::flush)
    }

    fn write(&mut self, action: impl FnOnce(&mut BufWriter<File>) -> std::io::Result<()>) -> Result<()> {
        let attempt = || match &mut self.file {
            Some(file) => action(file),
            None => action(self.file.insert(BufWriter::new(File::create(&self.path)?))),
        };
        attempt().with_context(|| format!("cannot write {}", self.path.display()))
    }
}
