//! Where NVRTC may be: on the library search path, in a CUDA toolkit, or among pip's packages.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The oldest CUDA that FPT works with.
pub(super) const OLDEST: u32 = 12;

/// The libraries to try, for each major version from `newest` down. Python is asked only once the
/// others have failed.
pub(super) fn candidates(newest: u32) -> impl Iterator<Item = PathBuf> {
    let majors = move || (OLDEST..=newest).rev();
    let on_search_path = majors().map(|major| file_name(major).into());
    let in_toolkits = majors().flat_map(in_toolkits);
    let in_pip = std::iter::once_with(python_path)
        .flat_map(move |folders| majors().flat_map(move |major| in_pip_packages(&folders, major)));
    let installed = in_toolkits.chain(in_pip).filter(|path| path.is_file());
    on_search_path.chain(installed)
}

/// The command that installs NVRTC for a driver of this major version.
pub(super) fn pip_command(major: u32) -> String {
    match major {
        12 => "pip install nvidia-cuda-nvrtc-cu12".to_owned(),
        _ => format!("pip install 'nvidia-cuda-nvrtc=={major}.*'"),
    }
}

fn file_name(major: u32) -> String {
    format!("libnvrtc.so.{major}")
}

fn in_toolkits(major: u32) -> impl Iterator<Item = PathBuf> {
    let named = ["CUDA_HOME", "CUDA_PATH", "CONDA_PREFIX"].map(std::env::var_os);
    let usual = ["/usr/local/cuda".into(), "/opt/cuda".into()];
    let roots = named.into_iter().flatten().chain(usual).map(PathBuf::from);
    roots
        .filter(|root| root.is_absolute())
        .flat_map(move |root| ["lib64", "lib"].map(|lib| root.join(lib).join(file_name(major))))
}

fn in_pip_packages(folders: &[PathBuf], major: u32) -> Vec<PathBuf> {
    let package = match major {
        12 => "cuda_nvrtc".to_owned(),
        _ => format!("cu{major}"),
    };
    let library = format!("nvidia/{package}/lib/{}", file_name(major));
    folders.iter().map(|folder| folder.join(&library)).collect()
}

/// Where the `python3` of this environment looks for packages. The working directory, which it
/// lists as an empty entry, is no place to load code from.
fn python_path() -> Vec<PathBuf> {
    let output = Command::new("python3")
        .args(["-c", "import sys; print(*sys.path, sep='\\n')"])
        .stdin(Stdio::null())
        .output();
    let text = output.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&text)
        .lines()
        .filter(|line| Path::new(line).is_absolute())
        .map(PathBuf::from)
        .collect()
}
