// A thread's seat in its team: how the team meets, and how it trades points between passes.
#pragma once
#include "twiddles.cuh"

// The names of barriers. Number 0 is __syncthreads.
enum { BOTH_HALVES = 1, LEADING_HALF, TRAILING_HALF, FIRST_TEAM };

struct Seat {
    int team, member;

    // Without STAGGER a team of several warps waits for the whole block, seated or not. Racecheck
    // reports hazards when teams have barriers of their own while idle warps wait at the block's.
    INLINE void sync() const {
        if (TEAM <= WARP) __syncwarp();
        else if (STAGGER) barrier(FIRST_TEAM + team, TEAM);
        else barrier(BOTH_HALVES, THREADS);
    }

    // What a thread with no seat does while the teams sync so many times.
    INLINE void stand_by(int syncs) const {
        if (TEAM > WARP) {
            UNROLL for (int i = 0; i < syncs; i++) sync();
        }
    }

    // Point i of those that this thread holds in a pass.
    INLINE Complex& point(int level, int pass, int i) const {
        const int low = member & ((1 << log_stride(pass)) - 1);
        const int spectrum = team * TEAM_PITCH + level * PITCH;
        const int first = spectrum + padded(low + (member - low) * POINTS);
        return shared[first + padded(i << log_stride(pass))];
    }

    INLINE void load(Complex (&x)[POINTS], int level, int pass) const {
        UNROLL for (int i = 0; i < POINTS; i++) x[i] = point(level, pass, i);
    }

    INLINE void store(const Complex (&x)[POINTS], int level, int pass) const {
        UNROLL for (int i = 0; i < POINTS; i++) point(level, pass, i) = x[i];
    }
};

INLINE Twiddles<POINTS> own_twiddles(const Seat& seat, int pass) {
    return load_twiddles<POINTS>(pass, seat.member >> log_stride(pass));
}
