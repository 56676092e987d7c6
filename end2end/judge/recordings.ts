// Recordings of real programs: what they wrote, and when the window was resized.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { Step, Trial } from './judge.ts';
import { Random } from './random.ts';
import type { Size } from './xterm.ts';

export interface Recording {
  size: Size;
  events: (string | Size)[];
}

const FOLDER = new URL('recordings/', import.meta.url);

export const recordingNames = () => readdirSync(FOLDER).map((file) => file.replace(/\.json$/, ''));

export function save(name: string, recording: Recording): void {
  writeFileSync(new URL(`${name}.json`, FOLDER), `${JSON.stringify(recording, undefined, 1)}\n`);
}

/** The recording with about this many cuts at arbitrary bytes, and one after each event. */
export function trialOf(name: string, cuts: number, historyLines: number, seed: number): Trial {
  const { size, events } = JSON.parse(readFileSync(new URL(`${name}.json`, FOLDER), 'utf8')) as Recording;
  const random = new Random(seed);
  const total = events.reduce((sum, event) => sum + (typeof event === 'string' ? event.length : 0), 0);
  const steps = events.flatMap((event): Step[] => {
    if (typeof event !== 'string') return [event, 'cut'];
    const pieces: Step[] = [];
    for (let rest = Buffer.from(event); rest.length > 0;) {
      const length = 1 + random.below((2 * total) / cuts);
      pieces.push(rest.subarray(0, length), 'cut');
      rest = rest.subarray(length);
    }
    return pieces;
  });
  return { size, historyLines, steps };
}
