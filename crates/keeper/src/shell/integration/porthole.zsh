# zsh reads this as $ZDOTDIR/.zshenv. The lines that Porthole puts before it set __porthole_key, __porthole_serial and
# __porthole_program, remove the file and give ZDOTDIR back, so that zsh goes on with the user's own files.

typeset -gi __porthole_serial
# What gives the pagers back after a command of `run`.
typeset -g __porthole_pagers=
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

# For a command that `run` types, as nobody would quit its pager.
__porthole_without_pagers() { {
  emulate -L zsh
  local name
  [[ -z $__porthole_pagers ]] || return 0
  for name in PAGER GIT_PAGER {MAN,SYSTEMD_,GH_,BAT_,AWS_,PSQL_}PAGER; do
    [[ ( -n ${(P)name} || $name == (GIT_|)PAGER ) && ${(Pt)name} != *readonly* ]] || continue
    __porthole_pagers+="[[ \$$name != cat ]] || { unset $name;"
    (( ! ${(P)+name} )) || __porthole_pagers+=" $name=${(Pqq)name};"
    [[ ${(Pt)name} != *export* ]] || __porthole_pagers+=" export $name;"
    __porthole_pagers+=$' }\n'
    export $name=cat
  done
} 2>/dev/null }

__porthole_with_pagers() {
  eval "$__porthole_pagers"
  __porthole_pagers=
}

# A shell that takes this one's place gets its script as this one did.
__porthole_exec() {
  emulate -L zsh -o extended_glob
  local -a match mbegin mend
  if [[ $ZSH_SUBSHELL == 0 && -x $__porthole_program && " $*" == (#b)(' -l'|)' '(([^\ ]#/|)(bash|zsh|fish))(' '(-[il]##|--login))# ]] &&
    match=($(whence -p -- $match[2])); then
    __porthole_with_pagers
    export PORTHOLE_SHELL_KEY="$__porthole_key;$__porthole_serial"
    builtin exec $__porthole_program replace-shell "$match" "$@"
  fi
  builtin exec "$@"
}

# A function named exec would undo the redirections of `exec >FILE`, so there is one only from `exec PROGRAM` until then.
__porthole_watch_exec() { {
  emulate -L zsh -o extended_glob
  if [[ $ZSH_DEBUG_CMD == *'exec '([0-9]#|\{*\})[\ ]#[\<\>\&]* ]]; then
    [[ $functions[exec] != *__porthole_* ]] || unfunction exec
  elif [[ $ZSH_DEBUG_CMD == (|*[$';&|({\n'])[[:space:]]#'exec '* ]]; then
    functions[exec]='__porthole_exec "$@"'
  fi
  return 0
} 2>/dev/null }

# The command may empty the lists of hooks, as `source ~/.zshrc` can. Otherwise this is taken off the schedule in time.
__porthole_recover() {
  local code=$?
  (( ${precmd_functions[(I)__porthole_prompt]} )) || { () { return $code }; __porthole_end; __porthole_prompt }
  return $code
}

# The redirections keep the hooks out of the trace of set -x.
__porthole_start() { {
  local has_mark=${options[prompt_sp]}${options[prompt_cr]}${options[prompt_percent]}
  emulate -L zsh
  setopt no_local_traps
  local text=${1:-$3}
  builtin sched +0 '{ __porthole_recover } 2>/dev/null'
  # The trap slows functions down, so only a command that may lead to exec has it.
  if [[ "$3 $functions[${3%% *}]" == *(exec|reload)* ]] && (( ! $+functions[TRAPDEBUG] )); then
    functions[TRAPDEBUG]=$functions[__porthole_watch_exec]
  fi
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
  setopt no_local_traps
  local scheduled=${zsh_scheduled_events[(I)*__porthole_recover*]}
  (( ! scheduled )) || builtin sched -$scheduled
  [[ $functions[TRAPDEBUG] != *__porthole_* ]] || unfunction TRAPDEBUG
  [[ $functions[exec] != *__porthole_* ]] || unfunction exec
  __porthole_with_pagers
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
  local text=$PWD keymap
  zle -N __porthole_without_pagers
  for keymap in main emacs viins; do
    bindkey -M $keymap '\e[24;8~' __porthole_without_pagers
  done
  (( ++__porthole_serial ))
  __porthole_escape
  builtin printf '\e]7;file://%s%s\a\e]6973;%s;%s;prompt;zsh\a' "$HOST" "${text// /%20}" $__porthole_key $__porthole_serial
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
