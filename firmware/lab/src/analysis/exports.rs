//! `analyze --csv`, `--wave` and `--beats`: tables that are written as the recording is read.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result};
use memory_layout::SubjectId;
use memory_layout::capacity::SIGNAL_RATE_HZ;
use messages::{Alarm, name_of};
use vitals::{Detail, Reading};

/// A subject who has had no reading for this long has left.
const FORGET_S: f64 = 60.0;

/// Where to write each table.
#[derive(Clone, Debug, Default)]
pub struct ExportPaths {
    /// The readings.
    pub readings: Option<PathBuf>,
    /// The pulse wave.
    pub wave: Option<PathBuf>,
    /// The beats.
    pub beats: Option<PathBuf>,
}

/// It is created at its first use, so a recording that cannot be opened costs no earlier table.
struct CsvFile {
    path: PathBuf,
    header: &'static str,
    writer: Option<csv::Writer<File>>,
}

impl CsvFile {
    fn write(&mut self, action: impl FnOnce(&mut csv::Writer<File>) -> csv::Result<()>) -> Result<()> {
        let attempt = || match &mut self.writer {
            Some(writer) => action(writer),
            None => {
                let writer = self.writer.insert(csv::Writer::from_path(&self.path)?);
                writer.write_record(self.header.split(',')).and_then(|()| action(writer))
            }
        };
        attempt().with_context(|| format!("cannot write {}", self.path.display()))
    }
}

/// How far one subject's rows have got.
struct Written {
    subject: SubjectId,
    reading_s: f64,
    wave_s: f64,
}

pub struct Exports {
    readings: Option<CsvFile>,
    wave: Option<CsvFile>,
    beats: Option<CsvFile>,
    written: Vec<Written>,
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

impl Exports {
    pub fn new(paths: &ExportPaths) -> Self {
        let file =
            |path: &Option<PathBuf>, header| path.clone().map(|path| CsvFile { path, header, writer: None });
        Self {
            readings: file(&paths.readings, "t,subject,state,hr_bpm,confidence,irregular,rmssd_ms,alarms"),
            wave: file(&paths.wave, "t,subject,pulse,measuring"),
            beats: file(&paths.beats, "t,subject,interval_ms,error_ms"),
            written: Vec::new(),
        }
    }

    /// Takes a calibrated reading, with the pulse behind it if that is still known.
    pub fn add(&mut self, reading: &Reading, alarms: &[Alarm], detail: Option<&Detail<'_>>) -> Result<()> {
        if let Some(file) = &mut self.readings {
            let Reading { t, subject, state, hr_bpm, confidence, irregular, rmssd_ms, .. } = *reading;
            let alarms = Vec::from_iter(alarms.iter().map(|alarm| name_of(alarm.kind))).join(" ");
            let row = [
                t.to_string(),
                cell(subject),
                name_of(state),
                cell(hr_bpm),
                confidence.to_string(),
                cell(irregular),
                cell(rmssd_ms),
                alarms,
            ];
            file.write(|writer| writer.write_record(row))?;
        }
        let Some((subject, detail)) = reading.subject.zip(detail) else { return Ok(()) };
        self.written.retain(|written| reading.t - written.reading_s < FORGET_S);
        let known = self
            .written
            .iter()
            .position(|written| written.subject == subject)
            .map(|index| self.written.remove(index));
        let mut written = known.unwrap_or(Written { subject, reading_s: reading.t, wave_s: reading.t - 1.0 });
        written.reading_s = reading.t;
        self.add_wave(&mut written, detail, reading.hr_bpm.is_some())?;
        self.add_beats(subject, detail)?;
        self.written.push(written);
        Ok(())
    }

    fn add_wave(&mut self, written: &mut Written, detail: &Detail<'_>, is_measuring: bool) -> Result<()> {
        let Some(file) = &mut self.wave else { return Ok(()) };
        let step_s = (SIGNAL_RATE_HZ as f64).recip();
        let times_s = (0..detail.wave.len()).rev().map(|age| detail.wave_end_s - age as f64 * step_s);
        for (time_s, value) in
            times_s.zip(detail.wave).filter(|(time_s, _)| *time_s > written.wave_s + step_s / 2.0)
        {
            let row = [
                format!("{time_s:.4}"),
                written.subject.to_string(),
                format!("{:.5}", 100.0 * value),
                is_measuring.to_string(),
            ];
            file.write(|writer| writer.write_record(row))?;
        }
        written.wave_s = written.wave_s.max(detail.wave_end_s);
        Ok(())
    }

    fn add_beats(&mut self, subject: SubjectId, detail: &Detail<'_>) -> Result<()> {
        let Some(file) = &mut self.beats else { return Ok(()) };
        for beat in detail.beats {
            let interval_ms = beat.interval_s.map(|interval_s| (1e3 * interval_s).round());
            let row = [
                format!("{:.3}", beat.time_s),
                subject.to_string(),
                cell(interval_ms),
                format!("{:.0}", 1e3 * beat.error_s),
            ];
            file.write(|writer| writer.write_record(row))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let mut files = [self.readings, self.wave, self.beats].into_iter().flatten();
        files.try_for_each(|mut file| file.write(|writer| Ok(writer.flush()?)))
    }
}
