// For a wider search: JUDGE_SEED=5000 JUDGE_TRIALS=20000 node --import tsx --test end2end/judge/random.test.ts

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { judge } from './judge.ts';
import { randomTrial } from './random.ts';

const FIRST_SEED = Number(process.env.JUDGE_SEED ?? 0);
const TRIALS = Number(process.env.JUDGE_TRIALS ?? 400);
const BATCH = 100;
/** Keeps the documented limits from quietly excusing much of the run. */
const MOST_CUTS_AT_A_LIMIT = 0.15;

for (let first = FIRST_SEED; first < FIRST_SEED + TRIALS; first += BATCH) {
  test(`random output with resizes, seeds ${first} to ${first + BATCH - 1}`, (t) => {
    const verdicts = judge(Array.from({ length: BATCH }, (_, index) => randomTrial(first + index)));
    verdicts.forEach(({ failure }, index) => assert.ok(!failure, `seed ${first + index}: ${failure}`));

    const cuts = verdicts.reduce((sum, verdict) => sum + verdict.cuts, 0);
    const limited = verdicts.flatMap((verdict) => verdict.limits).length;
    const resizes = verdicts.reduce((sum, verdict) => sum + verdict.resizes, 0);
    t.diagnostic(`${cuts} cuts, ${limited} at a limit; ${resizes} resizes followed`);
    assert.ok(resizes > BATCH, `only ${resizes} resizes were followed without a snapshot`);
    assert.ok(limited < MOST_CUTS_AT_A_LIMIT * cuts, `${limited} of ${cuts} cuts met a limit`);
  });
}
