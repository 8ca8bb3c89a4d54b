//! The `model` device and the noise budgets, through the public API.

mod boolean;
mod budget;
mod integer;
mod refusals;
mod secrets;
mod stored_key;
