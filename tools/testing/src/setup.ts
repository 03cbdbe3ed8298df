import fc from 'fast-check';

// SEED=123 tries other cases. A failure prints its seed.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) });
