//! The parts of a high-level key that bring bootstraps of their own. Each is made ready by the first
//! call that needs it, so a program pays only for those that it uses.

use super::cast_switch::CastSwitch;
use crate::queue::KeyQueue;
use once_cell::sync::OnceCell;

#[derive(Default)]
pub(crate) struct FurtherKeys {
    pub(crate) casting: OnceCell<CastSwitch>,
    pub(crate) decompression: OnceCell<KeyQueue>,
    pub(crate) random: OnceCell<KeyQueue>,
}
