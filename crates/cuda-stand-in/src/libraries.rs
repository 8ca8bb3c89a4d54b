//! Builds the two stand-in libraries with g++, once for each version of their source.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../cpp/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "build_module.cpp",
    "driver.cpp",
    "emulate.h",
    "machine.cpp",
    "machine.h",
    "nvrtc.cpp",
    "state.cpp",
    "state.h",
];

/// The names under which a program looks for the real ones.
pub(crate) const DRIVER: &str = "libcuda.so";
pub(crate) const NVRTC: &str = "libnvrtc.so.13";

/// The folder under `cache` that holds both libraries.
pub(crate) fn build(cache: &Path) -> PathBuf {
    let mut hasher = blake3::Hasher::new();
    for (_, text) in FILES {
        hasher.update(text.as_bytes());
    }
    let folder = cache.join(format!("cuda-stand-in-{:.16}", hasher.finalize().to_hex()));
    fs::create_dir_all(&folder).unwrap();

    // Tests in other processes may want the same.
    let turn = File::create(folder.join("lock")).unwrap();
    turn.lock().unwrap();
    if !folder.join("built").exists() {
        for (name, text) in FILES {
            fs::write(folder.join(name), text).unwrap();
        }
        let driver = ["driver.cpp", "state.cpp", "machine.cpp", "build_module.cpp"];
        compile(&folder, DRIVER, &driver);
        compile(&folder, NVRTC, &["nvrtc.cpp"]);
        fs::write(folder.join("built"), "").unwrap();
    }
    folder
}

fn compile(folder: &Path, library: &str, sources: &[&str]) {
    let status = Command::new("g++")
        .current_dir(folder)
        .args(["-std=c++20", "-O1", "-Wall", "-shared", "-fPIC"])
        .args(["-fno-semantic-interposition", "-Wl,-z,nodelete"])
        .arg(format!("-Wl,-soname,{library}"))
        .args(sources)
        .args(["-o", library, "-ldl"])
        .status()
        .expect("the stand-in for CUDA needs g++");
    assert!(status.success(), "g++ cannot build {library}");
}
