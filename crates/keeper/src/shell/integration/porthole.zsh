# zsh reads this as $ZDOTDIR/.zshenv. The lines that Porthole puts before it set __porthole_key, remove the file and
# give ZDOTDIR back, so that zsh goes on with the user's own files.

typeset -gi __porthole_serial=0
# Empty at a prompt; `precmd` or `mark` while a command runs, for what will report its end.
typeset -g __porthole_ender=

__porthole_escape() {
  text=${text[1,4096]//\%/%25}
  text=${text//$'\n'/%0A}
  text=${text//$'\t'/%09}
  text=${text//[[:cntrl:]]/?}
}

# The prompt has its marks only while it is shown, so that no command sees them.
__porthole_unmark() {
  emulate -L zsh -o extended_glob
  PS1=${PS1//$'%{\e]133;'[AB][^%]#'%}'}
}

# The redirections keep the hooks out of the trace of set -x.
__porthole_start() { {
  local has_mark=${options[prompt_sp]}${options[prompt_cr]}${options[prompt_percent]}
  emulate -L zsh
  local text=${1:-$3}
  __porthole_unmark
  __porthole_escape
  __porthole_ender=precmd
  # zsh prints this mark before any hook runs, and it is not the command's output.
  if [[ $has_mark == ononon && ${(t)PROMPT_EOL_MARK} != *export* ]]; then
    __porthole_ender=mark
    typeset -g PROMPT_EOL_MARK=$'%{\e]133;D;%?\a\e]6973;'"$__porthole_key;$__porthole_serial;end;%?"$'\a%}'${PROMPT_EOL_MARK-%B%S%#%s%b}
  fi
  builtin printf '\e]133;C\a\e]6973;%s;%s;start;%s\a' $__porthole_key $__porthole_serial "$text"
} 2>/dev/null }

__porthole_end() { {
  local code=$?
  emulate -L zsh -o extended_glob
  if [[ $__porthole_ender == mark && $PROMPT_EOL_MARK == *$'\e]133;D'* ]]; then
    PROMPT_EOL_MARK=${PROMPT_EOL_MARK/$'%{\e]133;D'[^\}]#\}}
    [[ $PROMPT_EOL_MARK != '%B%S%#%s%b' ]] || unset PROMPT_EOL_MARK
  elif [[ -n $__porthole_ender ]]; then
    builtin printf '\e]133;D;%s\a' $code
  fi
  builtin printf '\e]6973;%s;%s;end;%s\a' $__porthole_key $__porthole_serial $code
  __porthole_ender=
} 2>/dev/null }

__porthole_prompt() { {
  local has_percent=${options[prompt_percent]}
  emulate -L zsh
  local text=$PWD
  (( ++__porthole_serial ))
  __porthole_escape
  builtin printf '\e]7;file://%s%s\a\e]6973;%s;%s;prompt\a' "$HOST" "${text// /%20}" $__porthole_key $__porthole_serial
  __porthole_unmark
  if [[ $has_percent == on ]]; then
    PS1=$'%{\e]133;A\a%}'$PS1$'%{\e]133;B\a\e]6973;'"$__porthole_key;$__porthole_serial;input"$'\a%}'
  else
    builtin printf '\e]133;A\a'
  fi
  # Around the user's hooks, whenever those were added.
  typeset -ga precmd_functions preexec_functions
  precmd_functions=(__porthole_end ${precmd_functions:#__porthole_*} __porthole_prompt)
  preexec_functions=(${preexec_functions:#__porthole_*} __porthole_start)
} 2>/dev/null }

# A scheduled command runs before the first prompt, whatever the user's files do to the lists of hooks.
if builtin zmodload zsh/sched 2>/dev/null; then
  builtin sched +0 '{ __porthole_prompt } 2>/dev/null'
else
  precmd_functions+=(__porthole_prompt)
fi

if [[ -r ${ZDOTDIR-$HOME}/.zshenv ]]; then
  builtin source "${ZDOTDIR-$HOME}/.zshenv"
fi
