//! A batched multi-bit bootstrap from stock's own public steps. TFHE-rs has none: each of its
//! bootstraps reads the whole key, on up to ten threads of its own. This one stays on its caller's
//! thread and reads the key once, as a keen user's would.

use tfhe::core_crypto::algorithms::polynomial_algorithms::polynomial_wrapping_monic_monomial_div_assign;
use tfhe::core_crypto::fft_impl::common::modulus_switch;
use tfhe::core_crypto::prelude::*;

/// Bootstraps each input through its table, which is a whole GLWE ciphertext.
pub fn bootstrap(
    key: &FourierLweMultiBitBootstrapKeyOwned,
    inputs: &[LweCiphertextOwned<u64>],
    tables: &[&[u64]],
) -> Vec<LweCiphertextOwned<u64>> {
    let (glwe_size, size) = (key.glwe_size(), key.polynomial_size());
    let grouping = key.grouping_factor();
    let modulus = CiphertextModulus::new_native();
    let log_modulus = size.to_blind_rotation_input_modulus_log();
    let start = |(input, table): (&LweCiphertextOwned<u64>, &&[u64])| {
        let mut glwe = GlweCiphertext::from_container(table.to_vec(), size, modulus);
        let body = MonomialDegree(modulus_switch(*input.get_body().data, log_modulus) as usize);
        for mut polynomial in glwe.as_mut_polynomial_list().iter_mut() {
            polynomial_wrapping_monic_monomial_div_assign(&mut polynomial, body);
        }
        glwe
    };
    let mut accumulators = Vec::from_iter(inputs.iter().zip(tables).map(start));

    let fft = Fft::new(size);
    let fft = fft.as_view();
    let mut buffers = ComputationBuffers::new();
    let memory = add_external_product_assign_mem_optimized_requirement::<u64>(glwe_size, size, fft);
    buffers.resize(memory.unaligned_bytes_required());
    let base_log = key.decomposition_base_log();
    let levels = key.decomposition_level_count();
    let mut bundle = FourierGgswCiphertext::new(glwe_size, size, base_log, levels);
    let mut monomial = FourierPolynomial::new(size);
    let mut product = GlweCiphertext::new(0, glwe_size, size, modulus);

    let ggsws = Vec::from_iter(key.ggsw_iter());
    let groups = ggsws.chunks_exact(grouping.ggsw_per_multi_bit_element().0);
    for (index, group) in groups.enumerate() {
        for (input, accumulator) in inputs.iter().zip(&mut accumulators) {
            let mask = &input.as_ref()[index * grouping.0..][..grouping.0];
            let degrees = modulus_switch_multi_bit(log_modulus, grouping, mask);
            prepare_multi_bit_ggsw_mem_optimized(&mut bundle, group, degrees, &mut monomial, fft);
            product.as_mut().fill(0);
            let stack = buffers.stack();
            add_external_product_assign_mem_optimized(
                &mut product,
                &bundle,
                accumulator,
                fft,
                stack,
            );
            std::mem::swap(accumulator, &mut product);
        }
    }

    let extract = |glwe: &GlweCiphertextOwned<u64>| {
        let mut lwe = LweCiphertext::new(0, key.output_lwe_dimension().to_lwe_size(), modulus);
        extract_lwe_sample_from_glwe_ciphertext(glwe, &mut lwe, MonomialDegree(0));
        lwe
    };
    accumulators.iter().map(extract).collect()
}
