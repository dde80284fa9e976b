//! What the user sees: results on standard output; progress and warnings on standard error.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

/// Prints a line of results. Unlike `println!`, it does not panic if the reader has gone.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stdout(), $($argument)*);
    }};
}
pub(crate) use say;

/// Prints a line on standard error, if anyone is still there to read it.
pub fn tell(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Prints a warning.
pub fn warn(text: impl Display) {
    tell(format_args!("warning: {text}"));
}

/// A span of wall time, such as "4.2 s" or "3 h 05 min".
pub fn span(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..10 => format!("{seconds:.1} s"),
        whole @ 10..60 => format!("{whole} s"),
        whole @ 60..3600 => format!("{} min {:02} s", whole / 60, whole % 60),
        whole => format!("{} h {:02} min", whole / 3600, whole / 60 % 60),
    }
}

/// A path as it must be typed in a shell.
pub fn quoted(path: &Path) -> String {
    backreact_studies::batch::slurm::quote(&path.to_string_lossy())
}

/// How fast the work has gone of late. It slows down when more turns up than was foreseen.
struct Pace {
    /// Two earlier times in seconds, each with the share that was done by then.
    marks: [(f64, f64); 2],
}

impl Pace {
    /// The least number of seconds between the marks.
    const MEMORY: f64 = 30.0;

    /// The seconds that are left at the time `now`, once any work has been done.
    fn time_left(&mut self, now: f64, fraction: f64) -> Option<f64> {
        let [_, newer] = self.marks;
        if now > newer.0 + Self::MEMORY && fraction > newer.1 {
            self.marks = [newer, (now, fraction)];
        }
        let [(then, done), _] = self.marks;
        (fraction > done).then(|| (now - then) * (1.0 - fraction).max(0.0) / (fraction - done))
    }
}

/// Progress with the time left: a bar on a terminal, and plain lines in a log.
pub struct Meter {
    label: String,
    bar: Option<ProgressBar>,
    /// The time of the first update, and the pace since then.
    start: Option<(Instant, Pace)>,
    /// When the next update is shown, counted from the first.
    due: Duration,
}

impl Meter {
    const STEPS: u64 = 1000;

    /// A meter that shows nothing until its first update.
    pub fn new(label: &str) -> Self {
        let draws = std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        let style = ProgressStyle::with_template("{prefix} [{bar:24}] {wide_msg}")
            .expect("the template is valid")
            .progress_chars("=> ");
        let bar = || ProgressBar::new(Self::STEPS).with_style(style).with_prefix(label.to_owned());
        Self { label: label.into(), bar: draws.then(bar), start: None, due: Duration::ZERO }
    }

    /// Reports the share of the work that is done. `note` is called only when it is shown.
    pub fn update(&mut self, fraction: f64, note: impl FnOnce() -> String) {
        let first = || (Instant::now(), Pace { marks: [(0.0, fraction); 2] });
        let (start, pace) = self.start.get_or_insert_with(first);
        let elapsed = start.elapsed();
        let left = pace.time_left(elapsed.as_secs_f64(), fraction);
        if elapsed < self.due {
            return;
        }
        let mut text = format!("{:3.0}%  {}", (100.0 * fraction).floor(), note());
        if let Some(left) = left {
            text += &format!(", {} left", span(left));
        }
        if let Some(bar) = &self.bar {
            bar.set_position((fraction * Self::STEPS as f64) as u64);
            bar.set_message(text);
            self.due = elapsed + Duration::from_millis(100);
        } else {
            // Lines come quickly at first and then ever more rarely, so a long log stays short.
            tell(format_args!("{}: {text}", self.label));
            self.due = elapsed + elapsed.clamp(Duration::from_secs(2), Duration::from_secs(300));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_a_change_of_pace() {
        let mut pace = Pace { marks: [(0.0, 0.0); 2] };
        let done = |t: f64| 1e-3 * t.min(900.0) + 1e-5 * (t - 900.0).max(0.0);
        let left: Vec<_> =
            (0..=1000).map(f64::from).map(|t| pace.time_left(t, done(t)).map(f64::round)).collect();
        assert_eq!([left[0], left[500], left[1000]], [None, Some(500.0), Some(9900.0)]);
    }
}
