//! NVIDIA's driver behind safe handles that drop in order, over `cudarc`'s raw functions.
//! It uses only functions that CUDA 12.0 has, and leaves each thread's current context as it was.
#![allow(unsafe_code)]

mod card;
mod context;
mod kernel;
mod library;
mod memory;
mod stream;

pub(crate) use card::Card;
pub(crate) use context::Context;
pub(crate) use kernel::{Argument, Kernel, Module};
pub(crate) use library::Driver;
pub(crate) use memory::{Address, Memory};
pub(crate) use stream::{Download, Stream};
