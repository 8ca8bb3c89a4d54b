//! Which model uses which. It finds the top, and refuses a model that uses itself or a hierarchy
//! that would be too large, in linear time and before anything is expanded.

use super::model::{Instance, Model, YOSYS};
use crate::netlist::MAX_WIRES;
use crate::read::lines::{Fault, Guesses, MAX_FILE_MIB, quote};
use std::collections::{HashMap, HashSet};

pub struct Hierarchy {
    pub top: usize,
    /// The parts of each model that the circuit needs.
    pub parts: Vec<Vec<Part>>,
}

/// An [`Instance`] with its names looked up.
pub struct Part {
    pub model: usize,
    pub connections: Vec<Connection>,
}

#[derive(Clone, Copy)]
pub struct Connection {
    /// A port's net in the part's model.
    pub inner: usize,
    /// The net that it is joined to, in the model that holds the part.
    pub outer: usize,
}

/// The models, and those of each name.
struct Library<'m, 'a> {
    models: &'m [Model<'a>],
    by_name: HashMap<&'a [u8], Vec<usize>>,
}

impl Hierarchy {
    pub fn new(models: &[Model], guesses: &mut Guesses) -> Result<Self, Fault> {
        let library = Library::new(models);
        let leaves_first = library.leaves_first()?;
        let top = library.top(guesses);

        let ports: Vec<HashSet<usize>> = models.iter().map(port_nets).collect();
        let mut parts: Vec<Vec<Part>> = models.iter().map(|_| Vec::new()).collect();
        let mut is_needed = vec![false; models.len()];
        is_needed[top] = true;
        for &index in leaves_first.iter().rev() {
            if !is_needed[index] {
                continue;
            }
            if let Some(fault) = &models[index].fault {
                return Err(fault.clone());
            }
            for instance in &models[index].instances {
                let part = library.part(instance, &ports)?;
                is_needed[part.model] = true;
                parts[index].push(part);
            }
        }
        check_size(models, &parts, &leaves_first)?;
        Ok(Self { top, parts })
    }
}

impl<'m, 'a> Library<'m, 'a> {
    fn new(models: &'m [Model<'a>]) -> Self {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (index, model) in models.iter().enumerate() {
            by_name.entry(model.name).or_default().push(index);
        }
        Self { models, by_name }
    }

    /// Each model after those that it uses: a depth-first walk with a stack of its own.
    fn leaves_first(&self) -> Result<Vec<usize>, Fault> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Waiting,
            OnStack,
            Done,
        }
        let mut visits = vec![Visit::Waiting; self.models.len()];
        let mut order = Vec::new();
        for root in 0..self.models.len() {
            if visits[root] == Visit::Done {
                continue;
            }
            visits[root] = Visit::OnStack;
            let mut stack = vec![(root, self.models[root].instances.iter())];
            while let Some((index, instances)) = stack.last_mut() {
                let Some(instance) = instances.next() else {
                    visits[*index] = Visit::Done;
                    order.push(*index);
                    stack.pop();
                    continue;
                };
                let Some(used) = self.by_name.get(instance.model).map(|found| found[0]) else {
                    continue;
                };
                match visits[used] {
                    Visit::Done => {}
                    Visit::OnStack => {
                        let name = quote(instance.model);
                        let cause = format!("the model {name} uses itself, so it has no end");
                        return Err(Fault::new(instance.line, cause));
                    }
                    Visit::Waiting => {
                        visits[used] = Visit::OnStack;
                        stack.push((used, self.models[used].instances.iter()));
                    }
                }
            }
        }
        Ok(order)
    }

    /// The first model that no other uses and that has gates.
    fn top(&self, guesses: &mut Guesses) -> usize {
        let instances = self.models.iter().flat_map(|model| &model.instances);
        let used: HashSet<&[u8]> = instances.map(|instance| instance.model).collect();
        let unused = self
            .models
            .iter()
            .enumerate()
            .filter(|(_, model)| !used.contains(model.name));
        let mut candidates = unused.clone().filter(|(_, model)| !model.is_black_box);
        let Some((top, chosen)) = candidates.next() else {
            // The black box's own fault will name it.
            return unused.map(|(index, _)| index).next().unwrap_or(0);
        };
        if let Some((_, other)) = candidates.next() {
            let guess = format!(
                "the first model that no other uses, {}, is read as the circuit; {} in line {} could be the top too",
                quote(chosen.name),
                quote(other.name),
                other.first_line
            );
            guesses.add(chosen.first_line, guess);
        }
        top
    }

    /// `ports` holds the nets of each model's ports.
    fn part(&self, instance: &Instance, ports: &[HashSet<usize>]) -> Result<Part, Fault> {
        let refuse = |cause: String| Err(Fault::new(instance.line, cause));
        let name = || quote(instance.model);
        let model = match self.by_name.get(instance.model).map(Vec::as_slice) {
            Some(&[only]) => only,
            Some(&[first, second, ..]) => {
                let [first, second] = [first, second].map(|index| self.models[index].first_line);
                return refuse(format!(
                    "two models are named {}, in lines {first} and {second}",
                    name()
                ));
            }
            _ => {
                return refuse(format!(
                    "the cell {} is no model of this file; avoid such cells with {YOSYS}, or with `strash` in ABC",
                    name()
                ));
            }
        };

        let mut connected = HashSet::new();
        let mut connections = Vec::new();
        for &(port, outer) in &instance.connections {
            let net = self.models[model].nets.get(port);
            let Some(&inner) = net.filter(|net| ports[model].contains(net)) else {
                return refuse(format!("the model {} has no port {}", name(), quote(port)));
            };
            if !connected.insert(inner) {
                return refuse(format!("the port {} is connected twice", quote(port)));
            }
            connections.push(Connection { inner, outer });
        }
        Ok(Part { model, connections })
    }
}

fn port_nets(model: &Model) -> HashSet<usize> {
    let signals = model.inputs.iter().chain(&model.outputs);
    let clocks = model.clocks.iter().copied();
    signals.map(|signal| signal.net).chain(clocks).collect()
}

/// A hierarchy has the limits of the flat file that it stands for.
fn check_size(models: &[Model], parts: &[Vec<Part>], leaves_first: &[usize]) -> Result<(), Fault> {
    let mut wires: Vec<usize> = models.iter().map(|model| model.names.len()).collect();
    let mut bytes: Vec<usize> = models.iter().map(|model| model.bytes).collect();
    for &index in leaves_first {
        for (part, instance) in parts[index].iter().zip(&models[index].instances) {
            wires[index] += wires[part.model] - part.connections.len();
            bytes[index] += bytes[part.model];
            let limit = if wires[index] > MAX_WIRES {
                format!("{MAX_WIRES} wires")
            } else if bytes[index] > MAX_FILE_MIB << 20 {
                format!("{MAX_FILE_MIB} MiB")
            } else {
                continue;
            };
            let name = quote(models[index].name);
            let cause = format!("the model {name} expands past the limit of {limit}");
            return Err(Fault::new(instance.line, cause));
        }
    }
    Ok(())
}
