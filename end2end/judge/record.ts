// Records the programs in `scenes.ts`, or those named as arguments, into `recordings/`.
// Needs them and util-linux's `script`: node --import tsx end2end/judge/record.ts [NAME...]

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Recording, save } from './recordings.ts';
import { FILES, type Scene, SCENES } from './scenes.ts';
import { createTerminal } from './xterm.ts';

const SIZE = { cols: 80, rows: 24 };
/** A program that has been silent for this long is taken to be waiting for a key. */
const QUIET_MS = 300;

async function record({ command, actions }: Scene, home: string): Promise<Recording> {
  const start = `tty > .tty; stty cols ${SIZE.cols} rows ${SIZE.rows}; ${command}`;
  const child = spawn('script', ['--quiet', '--command', start, '/dev/null'], {
    cwd: home,
    env: { PATH: process.env.PATH, HOME: home, SHELL: '/bin/sh', TERM: 'xterm-256color', LANG: 'C.UTF-8' },
  });
  const closed = once(child, 'close');

  // Programs such as vttest wait for answers to their queries.
  const terminal = createTerminal(SIZE, 0);
  terminal.onData((reply) => child.stdin.write(reply));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    output += text;
    terminal.write(text);
  });

  const events: Recording['events'] = [];
  const settle = async () => {
    for (let seen = -1; seen !== output.length; await sleep(QUIET_MS)) seen = output.length;
    if (output) events.push(output);
    output = '';
  };
  await settle();
  for (const action of actions) {
    if (typeof action === 'string') child.stdin.write(action);
    else {
      const tty = readFileSync(join(home, '.tty'), 'utf8').trim();
      execFileSync('stty', ['-F', tty, 'cols', `${action.cols}`, 'rows', `${action.rows}`]);
      terminal.resize(action.cols, action.rows);
      events.push(action);
    }
    await settle();
  }
  child.kill();
  await closed;
  return { size: SIZE, events };
}

const wanted = process.argv.slice(2);
for (const [name, scene] of Object.entries(SCENES)) {
  if (wanted.length > 0 && !wanted.includes(name)) continue;
  const home = mkdtempSync(join(tmpdir(), 'scene-'));
  try {
    for (const [file, text] of Object.entries(FILES)) writeFileSync(join(home, file), text);
    const recording = await record(scene, home);
    const text = JSON.stringify(recording);
    const leak = [home, hostname(), userInfo().username].find((word) => text.includes(word));
    if (leak) throw new Error(`the recording of ${name} mentions "${leak}"; change its scene`);
    save(name, recording);
  } finally {
    rmSync(home, { recursive: true });
  }
}
