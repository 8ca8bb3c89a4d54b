//! The `cuda` device's options. The device itself is `fpt-cuda`'s.

use crate::Error;
use crate::device::{Device, Options};

#[cfg(feature = "cuda")]
pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    use super::environment::variable;

    let mut settings = fpt_cuda::Settings::default();
    if let Some(list) = options.take("gpus") {
        let numbers = list.split('+').map(|number| number.trim().parse());
        settings.gpus = numbers.collect::<Result<_, _>>().map_err(|_| {
            let reason = "give the GPUs' numbers with + between them, such as 0+2";
            Error::setting(format_args!("gpus={list}"), reason)
        })?;
    }
    settings.nvrtc = match options.take("nvrtc") {
        Some("") => return Err(Error::setting("nvrtc=", "give the path of libnvrtc.so")),
        Some(path) => Some(path.into()),
        None => variable("FPT_NVRTC")?.map(Into::into),
    };
    match options.take("cache") {
        Some("") => return Err(Error::setting("cache=", "give a folder, or `off`")),
        Some("off") => settings.cache = None,
        Some(folder) => settings.cache = Some(folder.into()),
        None => {}
    }
    if let Some(seconds) = options.value::<std::num::NonZeroU32>("timeout")? {
        settings.timeout = std::time::Duration::from_secs(seconds.get().into());
    }
    options.finish()?;
    Ok(Box::new(fpt_cuda::Cuda::open(&settings)?))
}

#[cfg(not(feature = "cuda"))]
pub(super) fn open(_: &mut Options) -> Result<Box<dyn Device>, Error> {
    let reason = "this build lacks it; turn on the feature `cuda` of fpt-backend";
    Err(Error::unavailable("cuda", reason))
}
