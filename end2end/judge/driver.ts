// Runs the Rust emulator, through the crate's `driver` example.

import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MAX_OUTPUT_BYTES = 500_000_000;

let executable: string | undefined;

function build(): string {
  const args = ['build', '--quiet', '-p', 'porthole-screen', '--example', 'driver'];
  const messages = execFileSync('cargo', [...args, '--message-format=json-render-diagnostics'], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  for (const line of messages.trim().split('\n')) {
    const { executable } = JSON.parse(line) as { executable?: string | null };
    if (executable) return executable;
  }
  throw new Error('cargo built no driver');
}

/** Runs the commands, and returns the answer of each one that has an answer. */
export function drive(commands: string[]): Buffer[] {
  executable ??= build();
  const output = execFileSync(executable, { input: commands.join('\n'), maxBuffer: MAX_OUTPUT_BYTES });
  const lines = output.toString('latin1').split('\n').slice(0, -1);
  return lines.map((line) => Buffer.from(line, 'hex'));
}
