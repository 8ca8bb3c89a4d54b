//! Groups of wires that pass together through registers and the ports of a module.

use crate::Wire;

/// A structure of wires.
pub trait Bundle: Clone {
    /// Rebuilds the structure, passing each wire and its name under `path` through `visit`.
    fn visit(self, path: &str, visit: &mut dyn FnMut(&str, Wire) -> Wire) -> Self;

    /// Rebuilds the structure with each wire changed.
    fn map_wires(self, mut change: impl FnMut(Wire) -> Wire) -> Self {
        self.visit("", &mut |_, wire| change(wire))
    }

    /// Its wires, in order.
    fn wires(&self) -> Vec<Wire> {
        let mut wires = Vec::new();
        self.clone().map_wires(|wire| {
            wires.push(wire);
            wire
        });
        wires
    }

    /// The latency of its latest wire.
    fn time(&self) -> u32 {
        self.wires()
            .iter()
            .filter_map(|wire| wire.time)
            .max()
            .expect("a timed signal is needed")
    }
}

/// The name of a part of `path`. The empty path stays empty, for visitors that need no names.
pub fn extend_path(path: &str, part: impl std::fmt::Display) -> String {
    if path.is_empty() {
        String::new()
    } else {
        format!("{path}_{part}")
    }
}

/// Makes a struct a [`Bundle`] of the listed fields; any others are carried along unchanged.
#[macro_export]
macro_rules! bundle {
    ($name:ident $(<$part:ident>)? { $($field:ident),* }) => {
        impl$(<$part: $crate::Bundle>)? $crate::Bundle for $name$(<$part>)? {
            fn visit(
                mut self,
                path: &str,
                visit: &mut dyn FnMut(&str, $crate::Wire) -> $crate::Wire,
            ) -> Self {
                $(self.$field = self.$field.visit(&$crate::extend_path(path, stringify!($field)), visit);)*
                self
            }
        }
    };
}

impl Bundle for Wire {
    fn visit(self, path: &str, visit: &mut dyn FnMut(&str, Wire) -> Wire) -> Self {
        visit(path, self)
    }
}

impl<B: Bundle> Bundle for Vec<B> {
    fn visit(self, path: &str, visit: &mut dyn FnMut(&str, Wire) -> Wire) -> Self {
        let part = |(index, part): (usize, B)| part.visit(&extend_path(path, index), visit);
        self.into_iter().enumerate().map(part).collect()
    }
}

macro_rules! tuple {
    ($($part:ident $field:ident),*) => {
        impl<$($part: Bundle),*> Bundle for ($($part,)*) {
            fn visit(self, path: &str, visit: &mut dyn FnMut(&str, Wire) -> Wire) -> Self {
                let ($($field,)*) = self;
                ($($field.visit(&extend_path(path, stringify!($field)), visit),)*)
            }
        }
    };
}
tuple!(A a, B b);
tuple!(A a, B b, C c);
tuple!(A a, B b, C c, D d);

/// A complex number.
#[derive(Clone, Copy, Debug)]
pub struct Complex<T> {
    /// The real part.
    pub re: T,
    /// The imaginary part.
    pub im: T,
}
bundle!(Complex<T> { re, im });

impl<T> Complex<T> {
    /// Changes both parts alike.
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Complex<U> {
        Complex {
            re: change(self.re),
            im: change(self.im),
        }
    }

    /// Combines two numbers part by part.
    pub fn zip<U, V>(self, other: Complex<U>, mut combine: impl FnMut(T, U) -> V) -> Complex<V> {
        Complex {
            re: combine(self.re, other.re),
            im: combine(self.im, other.im),
        }
    }
}
