export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export const figure = (value: number): string => (value >= 100 ? value.toFixed(0) : value.toPrecision(3));

/** Prints a figure, and if there is a most that it may be, whether it is within that. */
export function report(measure: string, value: number, unit: string, { most = NaN, note = "" } = {}): void {
  const verdict = Number.isNaN(most) ? "" : `${value <= most ? "within" : "MISSES"} ${most}`;
  console.log(`${measure.padEnd(58)}${figure(value).padStart(7)} ${unit.padEnd(8)}${verdict.padEnd(13)}${note}`.trimEnd());
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Each contender's results, taken in turns so that a slow spell of the machine hits all alike. */
export async function inTurns<Name extends string>(rounds: number, contenders: Record<Name, () => Promise<number>>): Promise<Record<Name, number[]>> {
  const entries = Object.entries<() => Promise<number>>(contenders).map(([name, run]) => ({ name, run, results: new Array<number>() }));
  for (let round = 0; round < rounds; round++) for (const { run, results } of entries) results.push(await run());
  return Object.fromEntries(entries.map(({ name, results }) => [name, results])) as Record<Name, number[]>;
}
