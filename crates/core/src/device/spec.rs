//! A device as a user names it, `name:option=value,…`, for a program to read and add to.

use super::options::Options;
use crate::error::{Error, without_password};
use std::fmt;

/// A device's name and options. Nothing is checked until the device is opened.
///
/// ```
/// use fpt_core::device::DeviceSpec;
///
/// let spec = DeviceSpec::new("model: threads=2").with_option("preset", "wide");
/// assert_eq!(spec.name(), "model");
/// assert_eq!(spec.option("threads"), Some("2"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct DeviceSpec {
    name: String,
    /// Each is `option=value`, unless it is mistyped.
    options: Vec<String>,
    defaults: Vec<(String, String)>,
}

impl DeviceSpec {
    /// Reads `name` or `name:option=value,…`.
    pub fn new(text: &str) -> Self {
        let (name, options) = text.split_once(':').unwrap_or((text, ""));
        let options = options.split(',').filter(|text| !text.trim().is_empty());
        Self {
            name: name.trim().to_owned(),
            options: options.map(str::to_owned).collect(),
            defaults: Vec::new(),
        }
    }

    /// The device's name, as it was written.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that is given for an option.
    pub fn option(&self, name: &str) -> Option<&str> {
        let mut pairs = self.options.iter().filter_map(|text| pair(text));
        pairs.find_map(|(given, value)| (given == name).then_some(value))
    }

    /// Adds an option. A device that does not have it refuses to open.
    #[must_use]
    pub fn with_option(mut self, name: &str, value: impl ToString) -> Self {
        self.options.push(format!("{name}={}", value.to_string()));
        self
    }

    /// Sets the value of an option for when it is not given. A device that does not have the
    /// option ignores this.
    #[must_use]
    pub fn with_default(mut self, name: &str, value: impl ToString) -> Self {
        self.defaults.retain(|(earlier, _)| earlier != name);
        self.defaults.push((name.to_owned(), value.to_string()));
        self
    }

    /// The options, for the device to take.
    ///
    /// # Errors
    /// If an option has no `=`, or is given twice.
    pub fn options(&self) -> Result<Options<'_>, Error> {
        if self.cuts_a_login() {
            let reason = "a comma ends an option, so write one in a password as %2C";
            return Err(Error::setting(&self.name, reason));
        }
        let mut given = Vec::new();
        for text in &self.options {
            let (name, value) =
                pair(text).ok_or_else(|| Error::setting(text, "write it as option=value"))?;
            if given.iter().any(|&(earlier, _)| earlier == name) {
                return Err(Error::setting(text, "this option is given twice"));
            }
            given.push((name, value));
        }
        Ok(Options::new(given, &self.defaults))
    }

    /// Whether a URL's `@` comes only in a later option. Any other error would quote the password.
    fn cuts_a_login(&self) -> bool {
        let is_open = |text: &String| text.contains("://") && !text.contains('@');
        let is_path = |text: &String| pair(text).is_some_and(|(_, value)| value.contains('/'));
        let mut later = self.options.iter().skip_while(|text| !is_open(text));
        later.any(|text| text.contains('@') && !is_path(text))
    }
}

impl fmt::Debug for DeviceSpec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("DeviceSpec")
            .field("name", &self.name)
            .field("options", &without_password(&self.options.join(",")))
            .finish_non_exhaustive()
    }
}

fn pair(text: &str) -> Option<(&str, &str)> {
    let (name, value) = text.split_once('=')?;
    Some((name.trim(), value.trim()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_may_hold_colons_and_equals_signs() {
        let spec = DeviceSpec::new(" far : url = nats://host:4222/?a=b ,");
        assert_eq!(spec.name(), "far");
        assert_eq!(spec.option("url"), Some("nats://host:4222/?a=b"));
    }

    #[test]
    fn no_mistake_prints_a_password() {
        for options in [
            "nats://ann:hush@host",
            "uri=nats://ann:hush@host",
            "uri=ann:hush@host",
            "url=a,url=nats://hush@host",
            "url=nats://ann:a,hush,hush@host",
            "url=nats://ann:a,hush=hush@host",
            "password=hush",
        ] {
            let spec = DeviceSpec::new(&format!("far:{options}"));
            let error = spec.options().and_then(|mut options| {
                options.take("url");
                options.finish()
            });
            let printed = format!("{spec:?} {}", error.unwrap_err());
            assert!(!printed.contains("hush"), "{printed}");
        }
        let sound = DeviceSpec::new("far:url=nats://host,creds=/home/a@b/c");
        assert!(sound.options().is_ok());
    }

    #[test]
    fn a_default_yields_to_the_user_and_need_not_be_taken() {
        let threads = |text| {
            let spec = DeviceSpec::new(text).with_default("threads", 7);
            spec.options().unwrap().threads().unwrap()
        };
        assert_eq!((threads("cpu"), threads("cpu:threads=3")), (7, 3));

        let spec = DeviceSpec::new("card").with_default("threads", 7);
        assert_eq!(spec.options().unwrap().finish(), Ok(()));
    }

    #[test]
    fn an_added_option_must_be_taken_and_new() {
        let spec = DeviceSpec::new("card").with_option("threads", 7);
        let error = spec.options().unwrap().finish().unwrap_err().to_string();
        assert!(error.contains("`threads=7`: this device has no options"));

        let twice = spec.with_option("threads", 7);
        assert!(twice.options().unwrap_err().to_string().contains("twice"));
    }
}
