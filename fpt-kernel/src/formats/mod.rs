//! The number formats of the datapath, and how they are chosen: [`solve`] finds the cheapest, by
//! the [`CostModel`], whose noise, by the [`FixedNoiseModel`], meets a [`Workload`]'s demands.

mod choice;
mod cost;
mod datapath;
mod noise;
mod paper;
mod range;
mod sensitivity;
mod solve;
mod uniform;
mod workload;

pub use choice::{Assessment, Choice, Part, Preset};
pub use cost::CostModel;
pub use datapath::{Formats, StepFormat, torus};
pub use noise::FixedNoiseModel;
pub use paper::paper_formats;
pub use range::{Ranges, Site};
pub use solve::solve;
pub use workload::{Demand, Workload};
