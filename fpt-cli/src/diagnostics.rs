//! Standard error: the warnings and errors of the program and of the library, and progress bars.

use crate::output::escape;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::fmt;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

/// Sends `tracing` events from `info` up to standard error.
pub fn start() {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        // It would report a closed standard error with `eprintln!`, which then panics.
        .log_internal_errors(false)
        .event_format(Labelled)
        .finish()
        // The cluster says what matters of its connection itself.
        .with(filter_fn(|event| !event.target().starts_with("async_nats")))
        .init();
}

/// A bar of `steps` steps. It shows only on a terminal, and vanishes when dropped.
pub fn progress_bar(steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:32.cyan/dim} {percent:>3}%  {wide_msg}")
        .expect("the template is valid");
    ProgressBar::new(steps as u64)
        .with_style(style.progress_chars("━╸─"))
        .with_finish(ProgressFinish::AndClear)
}

/// Writes `warning: …` and `error: …`, as the argument parser does. Any message may quote a file or
/// a device, so each of its lines is escaped.
struct Labelled;

impl<S, N> FormatEvent<S, N> for Labelled
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        writer.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        for line in message.split('\n') {
            writeln!(writer, "{}", escape(line))?;
        }
        Ok(())
    }
}
