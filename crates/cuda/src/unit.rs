//! The kernels' source text, and what makes one compilation of it.

/// Pairs each file's name with its text.
macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../kernels/", $name)))),*]
    };
}

/// Every file of `kernels/`. Any may include the others.
pub(crate) const FILES: &[(&str, &str)] = files![
    "blind_rotate.cu",
    "fft.cuh",
    "key_switch.cu",
    "modulus_switch.cu",
    "multi_bit/accumulators.cu",
    "multi_bit/bundles.cu",
    "multi_bit/fast_steps.cu",
    "multi_bit/plain_steps.cu",
    "multi_bit/turns.cuh",
    "multiply.cuh",
    "plain_key_switch.cu",
    "plain_product.cuh",
    "plain_rotate.cu",
    "plan.cuh",
    "ptx.cuh",
    "rounding.cuh",
    "seat.cuh",
    "shape.cuh",
    "torus.cuh",
    "twiddles.cuh",
    "values.cu",
];

/// One file of kernels with the values of its macros, which compiles to one module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    /// The file's name.
    pub file: &'static str,
    /// Each macro's name and value.
    pub macros: Vec<(&'static str, usize)>,
}

impl Unit {
    /// NVRTC's options for a GPU of this `architecture`, such as 90.
    pub(crate) fn options(&self, architecture: u32) -> Vec<String> {
        let mut options = vec![
            format!("-arch=sm_{architecture}"),
            "-std=c++17".to_owned(),
            "--fmad=false".to_owned(),
            "--ptxas-options=-v".to_owned(),
        ];
        let define = |(name, value): &(&str, usize)| format!("-D{name}={value}");
        options.extend(self.macros.iter().map(define));
        options
    }
}
