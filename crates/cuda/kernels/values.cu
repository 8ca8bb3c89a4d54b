// The linear part of a graph, on ciphertexts that stay in the GPU's memory, each at an address of
// its own. Both kernels take a block for each ciphertext of `words` words.

#include "shape.cuh"

constexpr int MASK_START = 8;

struct Term {
    const Word* ciphertext;
    long long weight;
};

// Its terms are those from the last sum's `end` to its own. `constant` is a fraction of 2^64.
struct Sum {
    u64 constant;
    u64 end;
};

// What the host's check for repeats needs to know of a sum.
struct MaskSummary {
    u32 start[MASK_START];  // the upper 32 bits of its first words, padded with zeros
    u32 is_set;             // whether any word of it is not zero
};

extern "C" __global__ void form_sums(
    Word* out, MaskSummary* summaries, const Sum* sums, const Term* terms, int words) {
    const Sum sum = sums[blockIdx.x];
    const u64 first = blockIdx.x ? sums[blockIdx.x - 1].end : 0;
    const Word constant = (sum.constant + (1ull << (64 - WORD_BITS) >> 1)) >> (64 - WORD_BITS);
    const int body = words - 1;
    MaskSummary& summary = summaries[blockIdx.x];

    bool is_set = false;
    u32 own_start = 0;
    for (int i = threadIdx.x; i < words; i += blockDim.x) {
        Word word = i == body ? constant : 0;
        for (u64 term = first; term < sum.end; term++)
            word += Word(terms[term].weight) * terms[term].ciphertext[i];
        out[u64(blockIdx.x) * words + i] = word;
        if (i < body && word != 0) is_set = true;
        if (i < body && i < MASK_START) own_start = word >> (WORD_BITS - 32);
    }
    is_set = __syncthreads_or(is_set);
    if (threadIdx.x < MASK_START) summary.start[threadIdx.x] = own_start;
    if (threadIdx.x == 0) summary.is_set = is_set;
}

// Copies each ciphertext of `in` to its own place.
extern "C" __global__ void scatter(Word* const* places, const Word* in, int words) {
    Word* const place = places[blockIdx.x];
    for (int i = threadIdx.x; i < words; i += blockDim.x) place[i] = in[u64(blockIdx.x) * words + i];
}
