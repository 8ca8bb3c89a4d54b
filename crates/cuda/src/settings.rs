//! What a user may choose when the device opens.

use std::path::PathBuf;
use std::time::Duration;

/// The options of the `cuda` device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The driver's numbers of the GPUs to use. With none, it uses all that can run the kernels.
    pub gpus: Vec<usize>,
    /// The NVRTC library. With none, it is searched for.
    pub nvrtc: Option<PathBuf>,
    /// The folder for compiled kernels. With none, each process compiles its own.
    pub cache: Option<PathBuf>,
    /// How long a GPU may take over one run before it is given up.
    pub timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gpus: Vec::new(),
            nvrtc: None,
            cache: dirs::cache_dir().map(|folder| folder.join("fpt").join("cuda")),
            timeout: Duration::from_secs(600),
        }
    }
}
