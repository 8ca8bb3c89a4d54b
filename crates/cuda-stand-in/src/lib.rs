//! A stand-in for NVIDIA's driver and NVRTC, for tests. FPT's real host code loads it as it would
//! load those, and it runs the real kernels' source on an emulator. It says nothing about speed.
//!
//! Only a test that asks for it gets it: [`StandIn::start`] for its own process, or [`environment`]
//! for a child.
#![allow(unsafe_code)]

mod libraries;

use libloading::Library;
use std::ffi::{CStr, CString, OsString, c_char, c_int};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// A driver for CUDA 13.0, as `cuDriverGetVersion` gives it.
pub const CUDA_13: u32 = 13_000;

/// `CUDA_ERROR_OUT_OF_MEMORY`.
pub const OUT_OF_MEMORY: i32 = 2;
/// `CUDA_ERROR_ILLEGAL_ADDRESS`.
pub const ILLEGAL_ADDRESS: i32 = 700;
/// `CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES`.
pub const OUT_OF_RESOURCES: i32 = 701;

/// What a GPU says of itself.
#[derive(Clone, Copy, Debug)]
pub struct Gpu {
    /// Its name.
    pub name: &'static str,
    /// Its compute capability, such as 90.
    pub architecture: u32,
    /// With few of these, a few jobs make a full run.
    pub multiprocessors: usize,
    /// The most shared memory that a block can have.
    pub shared_limit: usize,
    /// How many times faster it is in single precision than in double.
    pub double_slowdown: usize,
    /// The bytes that can be allocated.
    pub memory: usize,
}

/// An H100, but for its two multiprocessors.
pub const HOPPER: Gpu = Gpu {
    name: "Stand-in Hopper",
    architecture: 90,
    multiprocessors: 2,
    shared_limit: 227 << 10,
    double_slowdown: 2,
    memory: 80 << 30,
};

/// A card for graphics, with less shared memory and weak double precision.
pub const ADA: Gpu = Gpu {
    name: "Stand-in Ada",
    architecture: 89,
    shared_limit: 99 << 10,
    double_slowdown: 64,
    memory: 24 << 30,
    ..HOPPER
};

/// The variables under which a child process finds the stand-in with these GPUs. The libraries and
/// all compiled kernels are kept under `cache`.
pub fn environment(cache: impl AsRef<Path>, gpus: &[Gpu]) -> [(&'static str, OsString); 4] {
    let folder = libraries::build(cache.as_ref());
    [
        ("LD_LIBRARY_PATH", folder.clone().into()),
        ("FPT_NVRTC", folder.join(libraries::NVRTC).into()),
        ("XDG_CACHE_HOME", folder.into()),
        ("STAND_IN_GPUS", describe(CUDA_13, gpus).into()),
    ]
}

/// The stand-in in this process, which one test has at a time.
///
/// When it is dropped it panics if the driver was misused, or if anything was left allocated.
pub struct StandIn {
    loaded: &'static Loaded,
    _turn: MutexGuard<'static, ()>,
}

struct Loaded {
    folder: PathBuf,
    driver: Library,
}

impl StandIn {
    /// Starts a driver for CUDA 13 with these GPUs. The libraries are kept under `cache`.
    pub fn start(cache: impl AsRef<Path>, gpus: &[Gpu]) -> Self {
        Self::with_version(cache, CUDA_13, gpus)
    }

    /// [`Self::start`], for a driver of another `version`.
    pub fn with_version(cache: impl AsRef<Path>, version: u32, gpus: &[Gpu]) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        static LOADED: OnceLock<Loaded> = OnceLock::new();
        // Once it is loaded by its path, a search for its name finds it.
        let load = || {
            let folder = libraries::build(cache.as_ref());
            // SAFETY: it is the library of `cpp/`.
            let driver = unsafe { Library::new(folder.join(libraries::DRIVER)) }.unwrap();
            Loaded { folder, driver }
        };
        let stand_in = Self {
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
            loaded: LOADED.get_or_init(load),
        };
        let text = CString::new(describe(version, gpus)).unwrap();
        type Configure = unsafe extern "C" fn(*const c_char);
        // SAFETY: the type is that of `cpp/state.cpp`.
        unsafe { stand_in.function::<Configure>("stand_in_configure")(text.as_ptr()) };
        stand_in
    }

    /// The path of the stand-in for NVRTC.
    pub fn nvrtc(&self) -> PathBuf {
        self.loaded.folder.join(libraries::NVRTC)
    }

    /// What `Backend::open` takes to open the stand-in, and to keep no kernel in the user's cache.
    pub fn specification(&self) -> String {
        format!("cuda:cache=off,nvrtc={}", self.nvrtc().display())
    }

    /// After `skip` more calls of `function` on `gpu`, the next gives `code`.
    ///
    /// In `"a kernel"` the fault strikes as one runs, and is sticky. After `"a stall"` the GPU
    /// finishes nothing more.
    pub fn inject(&self, function: &str, gpu: i32, skip: i32, code: i32) {
        type Inject = unsafe extern "C" fn(*const c_char, c_int, c_int, c_int);
        let function = CString::new(function).unwrap();
        // SAFETY: the type is that of `cpp/state.cpp`.
        unsafe { self.function::<Inject>("stand_in_inject")(function.as_ptr(), gpu, skip, code) }
    }

    /// The calls so far of a function of the driver; the launches of `KERNEL`, `KERNEL on GPU` or
    /// `KERNEL by BATCH`; `bytes up` or `bytes down`; or the `device bytes` or `pinned bytes` held.
    pub fn count(&self, name: &str) -> usize {
        type Count = unsafe extern "C" fn(*const c_char) -> u64;
        let name = CString::new(name).unwrap();
        // SAFETY: the type is that of `cpp/state.cpp`.
        unsafe { self.function::<Count>("stand_in_count")(name.as_ptr()) as usize }
    }

    /// What is amiss, a line each, were the test to end now.
    pub fn complaints(&self) -> String {
        type Complaints = unsafe extern "C" fn() -> *const c_char;
        // SAFETY: the type is that of `cpp/state.cpp`, and the text lasts until the next call.
        let text = unsafe { CStr::from_ptr(self.function::<Complaints>("stand_in_complaints")()) };
        text.to_string_lossy().into()
    }

    /// # Safety
    /// `F` is the type of that function.
    unsafe fn function<F: Copy>(&self, name: &str) -> F {
        // SAFETY: the caller vouches for the type, and the library is never unloaded.
        *unsafe { self.loaded.driver.get::<F>(name.as_bytes()) }.unwrap()
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.complaints(), "", "the stand-in driver complains");
        }
    }
}

fn describe(version: u32, gpus: &[Gpu]) -> String {
    let mut text = format!("{version}\n");
    for gpu in gpus {
        let Gpu {
            name,
            architecture,
            multiprocessors,
            shared_limit,
            double_slowdown,
            memory,
        } = gpu;
        let sizes = format!("{multiprocessors} {shared_limit} {double_slowdown} {memory}");
        writeln!(text, "{architecture} {sizes} {name}").unwrap();
    }
    text
}
