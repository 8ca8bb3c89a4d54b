//! The `option=value` pairs after a device's name, as the device takes them one by one.

use super::capabilities::SIZE_LIMIT;
use crate::error::Error;
use std::str::FromStr;

/// The options that a device has not taken yet. Any that it leaves are refused, with a list of
/// those that it asked for.
///
/// ```
/// use fpt_core::device::DeviceSpec;
///
/// let spec = DeviceSpec::new("abacus:rods=13,wood=oak");
/// let mut options = spec.options()?;
/// assert_eq!(options.value::<u32>("rods")?, Some(13));
/// assert!(options.finish().is_err());
/// assert_eq!(options.take("wood"), Some("oak"));
/// options.finish()?;
/// # Ok::<(), fpt_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Options<'a> {
    given: Vec<(&'a str, &'a str)>,
    defaults: &'a [(String, String)],
    known: Vec<&'static str>,
}

impl<'a> Options<'a> {
    pub(super) fn new(given: Vec<(&'a str, &'a str)>, defaults: &'a [(String, String)]) -> Self {
        Self {
            given,
            defaults,
            known: Vec::new(),
        }
    }

    /// Takes an option's text, if it has any.
    pub fn take(&mut self, name: &'static str) -> Option<&'a str> {
        self.known.push(name);
        let value = self.peek(name);
        self.given.retain(|&(given, _)| given != name);
        value
    }

    /// What [`Self::take`] would give, without taking it.
    pub fn peek(&self, name: &str) -> Option<&'a str> {
        if let Some((_, value)) = self.given.iter().find(|&&(given, _)| given == name) {
            return Some(value);
        }
        let (_, value) = self.defaults.iter().find(|(option, _)| option == name)?;
        Some(value)
    }

    /// Takes an option, and parses it.
    ///
    /// # Errors
    /// [`Error::Setting`], with the parser's reason.
    pub fn value<T: FromStr<Err: ToString>>(
        &mut self,
        name: &'static str,
    ) -> Result<Option<T>, Error> {
        let parse = |text: &str| {
            text.parse()
                .map_err(|error| Error::setting(format_args!("{name}={text}"), error))
        };
        self.take(name).map(parse).transpose()
    }

    /// Takes the option `threads`, which is one for each core by default.
    ///
    /// # Errors
    /// If it is not a number from 1 to 1,024.
    pub fn threads(&mut self) -> Result<usize, Error> {
        let Some(text) = self.take("threads") else {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            return Ok(cores.min(SIZE_LIMIT));
        };
        match text.parse() {
            Ok(threads @ 1..=SIZE_LIMIT) => Ok(threads),
            _ => Err(Error::setting(
                format_args!("threads={text}"),
                format_args!("give a number from 1 to {SIZE_LIMIT}"),
            )),
        }
    }

    /// Refuses what the device did not take. The backend calls this once the device is open; call
    /// it earlier yourself if opening is costly.
    ///
    /// # Errors
    /// If an option is left.
    pub fn finish(&self) -> Result<(), Error> {
        let Some((name, value)) = self.given.first() else {
            return Ok(());
        };
        let reason = if self.known.is_empty() {
            "this device has no options".to_owned()
        } else {
            format!("this device's options are: {}", self.known.join(", "))
        };
        Err(Error::setting(format_args!("{name}={value}"), reason))
    }
}
