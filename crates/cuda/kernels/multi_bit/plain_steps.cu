// Some steps of a multi-bit blind rotation of any shape. plain_product.cuh lists the macros.

#include "multi_bit/turns.cuh"
#include "plain_product.cuh"

// A block and a Spectra for each job. accumulators.cu and bundles.cu give the layouts.
extern "C" __global__ void __launch_bounds__(THREADS, 1) plain_multi_bit_steps(
    Complex* accumulators, const Complex* bundles, const Complex* roots, int steps, Spectra* scratch) {
    const u64 job = blockIdx.x;
    Complex* const own = accumulators + job * COLUMNS * M;
    const auto digits = [=](int column, int level, int j) {
        Complex turns = own[column * M + j];
        for (int above = 0; above < level; above++) take_digits(turns);
        return take_digits(turns);
    };
    const auto replace = [=](int column, int j, Complex product) {
        own[column * M + j] = fractions(product, 1.0 / M);
    };
    for (int step = 0; step < steps; step++)
        external_product(scratch[job], bundles + (job * steps + step) * GGSW, roots, digits, replace);
}
