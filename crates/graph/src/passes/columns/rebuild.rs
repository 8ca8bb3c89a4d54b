//! Adds each network up anew, and keeps whichever of the two takes fewer rotations.

use super::heap::{Addend, Digits, Heaper};
use super::network::{Network, networks};
use super::products::Products;
use crate::passes::draft::Draft;
use crate::passes::share::Packer;
use std::collections::BTreeSet;

pub(in crate::passes) fn rebuild_sums(draft: &mut Draft, packer: &mut Packer) {
    let Some(digits) = Digits::of(draft) else {
        return;
    };
    // All are found before any changes, since a rebuilt digit may read as more than it is.
    let with_products = |network: Network| (Products::of(draft, digits, &network), network);
    let found = Vec::from_iter(networks(draft, digits).into_iter().map(with_products));
    for (products, network) in &found {
        let mut rebuilds = |products: Option<&Products>| {
            draft.attempt(|draft| {
                let heaper = Heaper {
                    draft,
                    packer,
                    digits,
                    rotations: 0,
                };
                rebuild(heaper, network, products)
            })
        };
        if !(products.is_some() && rebuilds(products.as_ref())) {
            rebuilds(None);
        }
    }
    draft.tidy();
}

fn rebuild(mut heaper: Heaper, network: &Network, products: Option<&Products>) -> Option<()> {
    let rewritten = products.iter().flat_map(|products| products.iter());
    let rewritten = Vec::from_iter(rewritten.map(|product| &product.signals));
    let replaced = network.adders.iter().chain(rewritten.iter().copied());
    let rotations = |family: &Vec<u32>| heaper.packer.rotations(heaper.draft.functions(family));
    let before: usize = replaced.map(rotations).sum();

    let rewritten = BTreeSet::from_iter(rewritten.into_iter().flatten());
    let mut columns: Vec<Vec<Addend>> = Vec::new();
    for column in &network.columns {
        let operands = column.operands.iter();
        let kept = operands.filter(|operand| !rewritten.contains(&operand.signal));
        columns.push(kept.map(|operand| operand.addend.clone()).collect());
    }
    let constants = Vec::from_iter(network.columns.iter().map(|column| column.constant));
    if let Some(products) = products {
        products.heap(&mut heaper, &mut columns, constants)?;
    } else {
        for (column, digit) in columns
            .iter_mut()
            .zip(heaper.digits.of_constant(&constants))
        {
            column.extend((digit > 0).then(|| heaper.constant(digit)));
        }
    }

    for (index, column) in network.columns.iter().enumerate() {
        let fresh = heaper.reduce(&mut columns[index..])?.sum.terms()[0].value;
        if let Some(digit) = column.digit {
            let draft = &mut *heaper.draft;
            let known = &draft[digit].function.image;
            let function = draft[fresh]
                .function
                .restricted(|_, value| known.contains(value));
            let sum = draft[fresh].sum.clone();
            let place = draft.new_place();
            draft.redefine(digit, sum, function, place);
        }
    }
    (heaper.rotations < before).then_some(())
}
