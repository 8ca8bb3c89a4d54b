//! Finds and loads XRT. `xrtDeviceOpen` aborts the process if it cannot load its driver, so the
//! environment is checked and the driver loaded here first.
#![allow(unsafe_code)]

use crate::Error;
use crate::raw::Api;
use libloading::Library;
use once_cell::sync::OnceCell;
use std::env::var_os;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

const CORE: &str = "libxrt_coreutil.so.2";

/// XRT, which stays loaded until the process ends. Every function of `api` is present.
pub(crate) struct Xrt {
    api: Api,
    /// Shared by the calls under way, and taken for good when the process exits.
    gate: RwLock<()>,
    /// Whether the card is Vitis's hardware emulation.
    pub(crate) emulated: bool,
    _driver: Library,
}

/// The right to call XRT. Hold it for one call, and never two at once.
pub(crate) struct Calls<'a> {
    api: &'a Api,
    _gate: RwLockReadGuard<'a, ()>,
}

impl Deref for Calls<'_> {
    type Target = Api;

    fn deref(&self) -> &Api {
        self.api
    }
}

impl Xrt {
    pub(crate) fn api(&self) -> Calls<'_> {
        Calls {
            api: &self.api,
            _gate: self.gate.read().unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Waits for the calls under way, and blocks every later one but the caller's.
    pub(crate) fn shut(&self) -> &Api {
        std::mem::forget(self.gate.write());
        &self.api
    }
}

pub(crate) fn xrt() -> Result<&'static Xrt, Error> {
    static XRT: OnceCell<Xrt> = OnceCell::new();
    XRT.get_or_try_init(|| load().map_err(Error::Environment))
}

fn load() -> Result<Xrt, String> {
    let emulated = match var_os("XCL_EMULATION_MODE") {
        None => false,
        Some(mode) if mode == "hw_emu" => true,
        Some(mode) => {
            return Err(format!(
                "XCL_EMULATION_MODE is {mode:?}; unset it for a card, or set it to hw_emu"
            ));
        }
    };
    let driver = if emulated { "hwemu" } else { "core" };
    let folder = find_folder()?;
    let core = folder.join(CORE);
    // SAFETY: the library is XRT, whose headers `Api` was made from.
    let api = unsafe { Api::from_library(open(&core)?) }.map_err(|error| error.to_string())?;
    if let Some(error) = first_missing(&api) {
        return Err(format!("{} is not a usable XRT: {error}", core.display()));
    }
    Ok(Xrt {
        api,
        gate: RwLock::new(()),
        emulated,
        _driver: open(&folder.join(format!("libxrt_{driver}.so.2")))?,
    })
}

fn find_folder() -> Result<PathBuf, String> {
    let root = var_os("XILINX_XRT").filter(|root| !root.is_empty()).ok_or(
        "XILINX_XRT is not set; install XRT, and source its setup.sh (usually in /opt/xilinx/xrt)",
    )?;
    let folders = ["lib", "lib64"].map(|name| Path::new(&root).join(name));
    let found = folders.iter().find(|folder| folder.join(CORE).is_file());
    found.cloned().ok_or_else(|| {
        format!(
            "XILINX_XRT holds no XRT: {CORE} is in neither {} nor {}",
            folders[0].display(),
            folders[1].display()
        )
    })
}

/// With the flags that XRT uses, so that a missing symbol is an error now.
#[cfg(unix)]
fn open(path: &Path) -> Result<Library, String> {
    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
    // SAFETY: loading runs the library's initialisers, and the user named it as their XRT.
    let library = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) };
    library
        .map(Into::into)
        .map_err(|error| format!("cannot load XRT from XILINX_XRT: {error}"))
}

#[cfg(not(unix))]
fn open(_: &Path) -> Result<Library, String> {
    Err("XRT runs on Linux only".into())
}

fn first_missing(api: &Api) -> Option<&libloading::Error> {
    macro_rules! first {
        ($($name:ident)*) => { None$(.or(api.$name.as_ref().err()))* };
    }
    first!(
        xrtDeviceOpen xrtDeviceClose xrtDeviceLoadXclbin
        xrtBOAlloc xrtBOFree xrtBOSync xrtBOWrite xrtBORead
        xrtPLKernelOpenExclusive xrtKernelClose xrtKernelArgGroupId xrtKernelArgOffset
        xrtKernelReadRegister
        xrtRunOpen xrtRunSetArg xrtRunStart xrtRunWaitFor xrtRunState xrtRunClose
    )
}
