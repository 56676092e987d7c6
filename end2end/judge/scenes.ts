// What `record.ts` runs and types. Each program gets a scratch home folder that holds `FILES`.

import type { Size } from './xterm.ts';

export interface Scene {
  command: string;
  /** Keys to type, or a new window size. */
  actions: (string | Size)[];
}

const repeat = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, n) => line(n)).join('');

export const FILES: Record<string, string> = {
  'sample.c': repeat(
    30,
    (n) =>
      `/* 第${n}号 cafe\u0301 🚀 ${'wide 文字 '.repeat(n % 12)}*/\nint step_${n}(int x) {\n\treturn x * ${n} + sizeof("text");\n}\n`,
  ),
  'log.txt': repeat(
    90,
    (n) =>
      `\x1b[2m12:00:${n}\x1b[m \x1b[${31 + (n % 6)};1mINFO\x1b[m \x1b]8;;https://example.com/${n}\x1b\\job ${n}\x1b]8;;\x1b\\ ` +
      `\x1b[48;5;${n}m${'処理中 ⚠\ufe0f done… '.repeat(n % 8)}\x1b[m\n`,
  ),
  // Redraws a box in place, as Ink does, under a progress bar.
  'agent.sh': String.raw`for n in 1 2 3 4 5 6; do
  printf '\033[?2026h\033[?25l'
  [ $n = 1 ] || printf '\033[2K\033[1A\033[2K\033[1A\033[2K\033[1A\033[2K\033[G'
  printf '\033[38;2;215;119;87m⏺\033[39m step %s \033[4:3;58;5;9mchecked\033[m ✅\n' $n
  printf '╭──────────────╮\n│ > 考え中 \033[7m \033[27m   │\n╰──────────────╯\n\033[?2026l'
  printf '\r\033[42m%*s\033[m %s0%%' $((n * 4)) '' $n
done
printf '\033[?25h\n'
`,
  '.bashrc': String.raw`PS1='\[\e]0;demo\a\e[1;32m\]demo\[\e[m\] 🚀 \$ '; HISTFILE=`,
  '.vimrc':
    'syntax on\nset number title titlestring=editor mouse=a cursorline laststatus=2 noswapfile viminfo= ttimeoutlen=20\n',
  '.tmux.conf':
    'set -g status-right demo\nset -g mouse on\nset -g default-command bash\nset -g automatic-rename off\nset -g destroy-unattached on\n',
  htoprc:
    'fields=2 46 47 49 1\nhide_userland_threads=1\nleft_meters=CPU\nleft_meter_modes=1\nright_meters=Clock\nright_meter_modes=4\n',
};

const NARROW = { cols: 57, rows: 18 };
const WIDE = { cols: 100, rows: 30 };
const enters = (count: number) => Array<string>(count).fill('\r');

export const SCENES: Record<string, Scene> = {
  bash: {
    command: 'bash --rcfile .bashrc',
    actions: [
      ...['cat log.txt\r', `echo ${'long 行 '.repeat(14)}`, '\x01\x1bf inserted', NARROW, '\r', 'sh agent.sh\r'],
      ...[WIDE, '\x12log', '\x07', 'cat \t\t', '\x15\x0c', 'clear; head -9 sample.c\r', 'exit\r'],
    ],
  },
  vim: {
    command: 'head -40 log.txt; vim sample.c; echo back',
    actions: [
      ...['\x06', '\x05\x05\x05', '\x19', 'onew 行 line\x1b', ':vsplit\r', '/return\r', 'Vjj', 'd'],
      ...[NARROW, ':split\r', '\x04', WIDE, 'G', ':qa!\r'],
    ],
  },
  less: {
    command: 'head -30 sample.c; less -R log.txt; less -RX log.txt',
    actions: [' ', 'jjj', 'kk', '/job 5\r', NARROW, 'b', 'G', 'q', ' ', WIDE, 'kkk', 'q'],
  },
  htop: {
    // Shows three processes of its own and no others.
    command:
      'for n in 1 2 3; do sleep 6$n & own=$own,$!; done; HTOPRC=htoprc htop -d 10 -p ${own#,}; kill $(echo $own | tr , " ")',
    actions: ['\x1bOB', ' ', 't', '/sle', '\r', WIDE, '\x1bOQ', '\x1bOB', '\x1b[21~', NARROW, '\x1bOA', 'q'],
  },
  tmux: {
    command: 'tmux -S socket -f .tmux.conf new-session -n demo',
    actions: [
      ...['tail -30 log.txt\r', '\x02%', 'vim sample.c\r', '\x04', '\x02"', 'sh agent.sh\r', NARROW],
      ...['\x02o', '\x02[', '\x1b[5~', 'q', WIDE, '\x02z', '\x02:kill-server\r'],
    ],
  },
  // Cursor movement, screen features, character sets, and VT102 insertion and deletion.
  vttest: {
    command: 'vttest 24x80.80',
    actions: ['1\r', ...enters(6), '2\r', ...enters(15), '3\r', ...enters(1), '8\r', ...enters(14), '0\r'],
  },
};
