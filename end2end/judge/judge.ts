// The judge: one xterm.js sees a whole stream; at each cut another starts from the emulator's
// snapshot and follows the rest. They must agree at the cut and at the cuts after it. After a resize that no viewer can
// follow, the first one takes a snapshot too, as the page does.

import { drive } from './driver.ts';
import { hasUnstableRows, limitsOf } from './limits.ts';
import { deadLinks, differences, stateOf } from './state.ts';
import { Viewer } from './viewer.ts';
import type { Layout, Size } from './xterm.ts';

export type Step = Uint8Array | Size | 'cut';

export interface Trial {
  size: Size;
  historyLines: number;
  steps: Step[];
  /** Allow for the documented limits, which only random output should need. */
  allowLimits?: boolean;
}

export interface Verdict {
  failure?: string;
  cuts: number;
  /** Comparisons made after more output. */
  later: number;
  /** Resizes that the viewers have followed by themselves. */
  resizes: number;
  /** For each cut that met a documented limit, its name. */
  limits: string[];
}

/** A late viewer is compared at this many later cuts. */
const CUTS_FOLLOWED = 3;
const DIFFERENCES_SHOWN = 4;
const QUESTIONS = ['snapshot history', 'snapshot screen', 'replies'];
const answersTo = (step: Step) => (step === 'cut' ? QUESTIONS.length : step instanceof Uint8Array ? 0 : 2);

function commands({ size, historyLines, steps }: Trial): string[] {
  const each = steps.flatMap((step) => {
    if (step === 'cut') return QUESTIONS;
    return step instanceof Uint8Array
      ? `feed ${Buffer.from(step).toString('hex')}`
      : [`resize ${step.cols} ${step.rows}`, 'snapshot history'];
  });
  return [`new ${size.cols} ${size.rows} ${historyLines}`, ...each];
}

class Disagreement extends Error {}

function demand(problems: string[], when: string): void {
  if (problems.length > 0) throw new Disagreement([when, ...problems.slice(0, DIFFERENCES_SHOWN)].join('\n  '));
}

/** What writing a snapshot did besides drawing. */
function sideEffects(viewer: Viewer): string[] {
  const frozen = viewer.terminal.modes.synchronizedOutputMode ? ['synchronized output is on'] : [];
  return [...viewer.effects, ...(viewer.replies ? ['a query'] : []), ...frozen];
}

/** The headless build does not answer colour queries; the crate's own tests cover those. */
function withoutColorReports(replies: string): string {
  const parts = replies.split('\x1b]');
  return parts.map((part, index) => (index === 0 ? part : part.slice(part.indexOf('\\') + 1))).join('');
}

/** xterm.js answers neither XTVERSION nor XTGETTCAP, and reports every pen as the default. The same tests cover those. */
function withoutIdentity(replies: string): string {
  const parts = replies.split('\x1bP').map((part, index) => (index === 0 ? part : `\x1bP${part}`));
  return parts.map((part) => part.replace(/^.P(>\||[01]\+r)[^\\]*\\/, '').replace(/(?<=^.P1\$r0);[\d;:]+m/, 'm')).join('');
}

class Hearing {
  readonly verdict: Verdict = { cuts: 0, later: 0, resizes: 0, limits: [] };
  private readonly trial: Trial;
  private readonly answers: Buffer[];
  private witness: Viewer;
  /** A change of width has met rows that `hasUnstableRows` finds. */
  private hasAlteredRows = false;
  private followers: { viewer: Viewer; cut: number }[] = [];

  constructor(trial: Trial, answers: Buffer[]) {
    this.trial = trial;
    this.answers = answers;
    this.witness = new Viewer(trial.size, trial.historyLines);
  }

  run(): void {
    for (const step of this.trial.steps) {
      const answers = this.answers.splice(0, answersTo(step));
      if (step === 'cut') this.cut(answers);
      else if (step instanceof Uint8Array) this.viewers().forEach((viewer) => viewer.write(step));
      else if (!this.resize(step, answers)) return;
    }
  }

  private viewers(): Viewer[] {
    return [this.witness, ...this.followers.map(({ viewer }) => viewer)];
  }

  /** False if the trial cannot go on. */
  private resize(size: Size, [json, snapshot]: Buffer[]): boolean {
    const layout = JSON.parse(json.toString()) as Layout | null;
    const changesWidth = size.cols !== this.witness.terminal.cols;
    const mayDiffer = changesWidth && this.hasAlteredRows;
    this.hasAlteredRows ||= changesWidth && hasUnstableRows(this.witness);
    if (layout && !mayDiffer) {
      this.viewers().forEach((viewer) => viewer.resize(size, layout));
      this.verdict.resizes++;
      return true;
    }
    // A state that a snapshot does not redraw would be missing from the new witness.
    const [old, isTame] = [this.witness, !this.trial.allowLimits];
    const limits = isTame ? [] : limitsOf(old);
    [this.witness, this.followers] = [this.attach(snapshot, 'snapshot after a resize', size), []];
    this.witness.replies = old.replies;
    const open = ({ core }: Viewer) => core._inputHandler._parser.precedingJoinState >> 1;
    if (!isTame && open(old) !== open(this.witness)) limits.push({ name: 'last character moved', affects: [] });
    this.verdict.limits.push(...limits.slice(0, 1).map(({ name }) => name));
    return limits.length === 0;
  }

  private cut([withHistory, screenOnly, replies]: Buffer[]): void {
    const cut = this.verdict.cuts++;
    const [theirs, ours] = [this.witness.replies, withoutIdentity(withoutColorReports(replies.toString()))];
    demand(theirs === ours ? [] : [JSON.stringify(theirs), JSON.stringify(ours)], `replies before cut ${cut}`);
    this.witness.replies = '';

    const expected = stateOf(this.witness, 'history');
    for (const follower of this.followers) {
      demand(differences(expected, stateOf(follower.viewer, 'history')), `from cut ${follower.cut} to cut ${cut}`);
      this.verdict.later++;
    }
    this.followers = this.followers.filter((follower) => cut - follower.cut < CUTS_FOLLOWED);

    const limits = this.trial.allowLimits ? limitsOf(this.witness) : [];
    const excused = limits.flatMap((limit) => limit.affects);
    const viewer = this.attach(withHistory, `history snapshot at cut ${cut}`);
    const found = differences(expected, stateOf(viewer, 'history'), excused);
    demand(found, `history snapshot at cut ${cut}`);
    if (limits.length > 0) this.verdict.limits.push(limits[0].name);
    else this.followers.push({ viewer, cut });

    const brief = this.attach(screenOnly, `screen snapshot at cut ${cut}`);
    const surplus = brief.core.buffers.normal.ybase > 0 ? ['it has history'] : [];
    const missed = differences(stateOf(this.witness, 'screen'), stateOf(brief, 'screen'), excused);
    demand([...surplus, ...missed], `screen snapshot at cut ${cut}`);
  }

  private attach(snapshot: Buffer, when: string, { cols, rows }: Size = this.witness.terminal): Viewer {
    const viewer = new Viewer({ cols, rows }, this.trial.historyLines);
    viewer.write(snapshot);
    demand([...sideEffects(viewer), ...deadLinks(viewer)], when);
    return viewer;
  }
}

/** `tamper` lets a test spoil the emulator's answers, to see the judge object. */
export function judge(trials: Trial[], tamper = (answer: Buffer) => answer): Verdict[] {
  const answers = drive(trials.flatMap(commands)).map(tamper);
  return trials.map((trial) => {
    const hearing = new Hearing(trial, answers.splice(0, trial.steps.reduce((sum, step) => sum + answersTo(step), 0)));
    try {
      hearing.run();
    } catch (error) {
      if (!(error instanceof Disagreement)) throw error;
      hearing.verdict.failure = error.message;
    }
    return hearing.verdict;
  });
}
