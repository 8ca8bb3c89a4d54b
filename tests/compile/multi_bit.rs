//! Programs under multi-bit keys.

use crate::closures::Numbers;
use crate::keys::Keys;
use crate::sets::small_multi_bit;
use fpt_backend::compile;

#[test]
fn a_program_is_right_on_inputs_that_differ_repeat_or_are_trivial() {
    for grouping in 2..=4 {
        let keys = Keys::with_noise(small_multi_bit(grouping));
        let key = keys.integer();
        let program = compile(&keys.key, &keys.zeros(2, 8), |x: &Numbers| {
            let product = key.mul_parallelized(&x[0], &x[1]);
            vec![key.sub_parallelized(&product, &key.sub_parallelized(&x[0], &x[1]))]
        });
        let program = program.unwrap();

        let [a, b] = [201, 58].map(|number| keys.encrypt(number, 8));
        let seven = key.create_trivial_radix(7u8, keys.blocks(8));
        let pairs = [[&a, &b], [&a, &a], [&b, &seven], [&seven, &seven]];
        let inputs = pairs.map(|pair| Vec::from(pair.map(Clone::clone)));
        let outputs = program.run_many(&keys.key, &inputs).unwrap();
        for (output, [x, y]) in outputs.iter().zip([[201, 58], [201, 201], [58, 7], [7, 7]]) {
            assert_eq!(keys.decrypt(&output[0]), (x * y + y - x) % 256);
        }
    }
}
