import assert from 'node:assert/strict';
import { test } from 'node:test';
import { judge } from './judge.ts';
import { recordingNames, trialOf } from './recordings.ts';

const CUTS = 250;

for (const name of recordingNames()) {
  test(`a late viewer of ${name} sees what an early one sees`, (t) => {
    const verdicts = judge([trialOf(name, CUTS, 1000, 1), trialOf(name, CUTS / 2, 12, 2)]);
    for (const { failure, cuts, later } of verdicts) {
      assert.equal(failure, undefined);
      t.diagnostic(`${cuts} cuts, ${later} later comparisons`);
    }
  });
}
