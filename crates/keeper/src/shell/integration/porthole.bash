# shellcheck shell=bash disable=SC1090,SC1091,SC2016,SC2154,SC2178,SC2128
# bash reads this as $ENV, in POSIX mode, where it reads no other file. The lines that Porthole puts before it set
# __porthole_key, __porthole_serial and __porthole_program, and undo the means of getting here.

builtin set +o posix
builtin shopt -u inherit_errexit 2>/dev/null

# The functions come first, so that none of the user's aliases is expanded in them.

__porthole_escape() {
  text=${text:0:4096}
  text=${text//'%'/%25}
  text=${text//$'\n'/%0A}
  text=${text//$'\t'/%09}
  text=${text//[[:cntrl:]]/?}
}

# From PS0, in a subshell. A line that the history has not taken is left for Porthole to read off the screen.
__porthole_start() {
  local text plain
  text=$(HISTTIMEFORMAT='' builtin history 1)
  if [[ $text != "$__porthole_entry" && $text =~ ^\ *[0-9]+[\ *]\ (.*) ]]; then
    text=${BASH_REMATCH[1]}
  else
    text=
  fi
  # Where it is read-only, as on audited servers, a time comes first. fc gives none, but an older bash may give another line.
  if ! builtin unset -v HISTTIMEFORMAT; then
    plain=$(builtin fc -ln -0)
    plain=${plain#$'\t'}
    plain=${plain#[ *]}
    [[ $text == *"$plain" ]] || plain=
    text=$plain
  fi
  __porthole_escape
  builtin printf '\e]133;C\a\e]6973;%s;%s;start;%s\a' "$__porthole_key" "$__porthole_serial" "$text"
}

# For a command that `run` types, as nobody would quit its pager.
__porthole_without_pagers() {
  local - name
  builtin set +au
  [[ -z $__porthole_pagers ]] || builtin return 0
  for name in PAGER GIT_PAGER {MAN,SYSTEMD_,GH_,BAT_,AWS_,PSQL_}PAGER; do
    [[ -n ${!name} || $name == ?(GIT_)PAGER ]] || continue
    [[ ${!name@a} != *r* ]] || continue
    __porthole_pagers+="[[ \${$name-} != cat ]] || { builtin unset $name;"
    [[ -z ${!name+set} ]] || __porthole_pagers+=" $name=${!name@Q};"
    [[ ${!name@a} != *x* ]] || __porthole_pagers+=" builtin export $name;"
    __porthole_pagers+=$' }\n'
    builtin export "$name=cat"
  done
}

__porthole_with_pagers() {
  builtin eval "$__porthole_pagers"
  __porthole_pagers=
}

# A shell that takes this one's place gets its script as this one did.
__porthole_exec() {
  local path
  if ((BASHPID == $$)) && [[ -x $__porthole_program && " $*" =~ ^(\ -l)?\ (([^\ ]*/)?(bash|zsh|fish))(\ (-[il]+|--login))*$ ]] &&
    path=$(builtin type -P -- "${BASH_REMATCH[2]}"); then
    __porthole_with_pagers
    # shellcheck disable=SC2034 # it is exported, which shellcheck does not see behind `builtin`
    builtin export PORTHOLE_SHELL_KEY="$__porthole_key;$__porthole_serial"
    builtin exec "$__porthole_program" replace-shell "$path" "$@"
  fi
  builtin exec "$@"
}

# Ahead of the user's hooks, so that what they print is not taken for the command's output.
__porthole_end() {
  local status=$? -
  builtin set +a
  if ((__porthole_ended != __porthole_serial)); then
    ((__porthole_ended = __porthole_serial))
    __porthole_with_pagers
    builtin printf '\e]133;D;%s\a\e]6973;%s;%s;end;%s\a' "$status" "$__porthole_key" "$__porthole_serial" "$status"
  fi
  builtin return "$status"
}

# After the user's hooks, which may set the prompt anew.
__porthole_prompt() {
  __porthole_end && builtin :
  local - text=$PWD start='$({ __porthole_start; } 2>/dev/null)' a='\[\e]133;A\a\]' b flags=bash,
  builtin set +au
  ((++__porthole_serial))
  __porthole_entry=$(HISTTIMEFORMAT='' builtin history 1)
  __porthole_escape
  builtin printf '\e]7;file://%s%s\a' "$HOSTNAME" "${text// /%20}"

  b='\[\e]133;B\a\e]6973;'$__porthole_key';'
  PS1=${PS1//"$a"/}
  while [[ $PS1 == *"$b"* ]]; do
    text=${PS1#*"$b"}
    PS1=${PS1%%"$b"*}${text#*'\]'}
  done
  # An exported prompt would take the marks to other shells.
  if [[ ${PS1@a} == *x* ]]; then
    builtin printf '\e]133;A\a'
    flags+=bare,
  else
    # With bash-preexec, another hook may yet replace the prompt.
    [[ $__porthole_hooks != *__bp_* ]] || builtin printf '\e]133;A\a'
    PS1=$a$PS1$b$__porthole_serial';input\a\]'
  fi
  if builtin shopt -qo emacs || builtin shopt -qo vi; then
    builtin bind -x '"\e[24;8~":{ __porthole_without_pagers "$_" && : __porthole_ "$_"; } 2>/dev/null'
  fi
  if builtin read -rt 0; then flags+=busy; else flags+=idle; fi
  builtin printf '\e]6973;%s;%s;prompt;%s\a' "$__porthole_key" "$__porthole_serial" "$flags"

  # After a syntax error in eval, bash 5.2 goes on with the PS0 that it had, even if that has been freed.
  if [[ $PS0 != *"$start" ]] || ! builtin shopt -q promptvars; then
    PS0=${PS0//"$start"/}
    PS0=${PS0//'\e]133;C\a\e]6973;'*';start;\a'/}
    builtin shopt -q promptvars || start='\e]133;C\a\e]6973;'$__porthole_key';'$__porthole_serial';start;\a'
    PS0+=$start
  fi
  builtin export -n PS0
  [[ ${PROMPT_COMMAND[*]}${precmd_functions[*]} == "$__porthole_hooks" ]] || __porthole_hook
}

# Has the user's DEBUG trap, as `trap -p` prints it, pass over our hooks. bash-preexec minds its own.
__porthole_guard() {
  [[ -n $1 && $1 != *__porthole_* && $1$__porthole_hooks != *__bp_* ]] || builtin return 0
  builtin eval "builtin set -- $1"
  # POSIX mode prints this for no trap.
  [[ $3 != - ]] || builtin return 0
  builtin trap -- 'case $BASH_COMMAND${FUNCNAME[*]-} in *__porthole_*) ;; *) '"$3"$'\n;; esac' DEBUG
}

# Puts the two hooks around the user's. The first element of PROMPT_COMMAND stays the one that they can assign to.
__porthole_hook() {
  # The redirections keep them out of the trace of set -x.
  local - each end=$'{ __porthole_end "$_" && : __porthole_ "$_"; } 2>/dev/null\n' hooks=()
  local prompt='{ __porthole_prompt; __porthole_guard "$(builtin trap -p DEBUG)"; } 2>/dev/null'
  builtin set +au
  [[ $(builtin declare -p PROMPT_COMMAND 2>/dev/null) =~ ^declare\ -[a-z]*r ]] && builtin return
  for each in "${PROMPT_COMMAND[@]}"; do
    each=${each//"$end"/}
    [[ $each == "$prompt" ]] || hooks+=("${each//$'\n'"$prompt"/}")
  done
  if [[ ${hooks[*]} == *__bp_* ]]; then
    # bash-preexec would take a hook that follows its own for the user's command.
    local functions=()
    for each in "${precmd_functions[@]}"; do
      [[ $each == __porthole_* ]] || functions+=("$each")
    done
    precmd_functions=(__porthole_end "${functions[@]}" __porthole_prompt)
    [[ ${PROMPT_COMMAND[*]} != *__porthole_* ]] || PROMPT_COMMAND=("${hooks[@]}")
  elif ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 501)); then
    PROMPT_COMMAND=$end${hooks[0]}$'\n'$prompt
    builtin export -n PROMPT_COMMAND
  else
    # Nothing can run ahead of a hook and leave it its PIPESTATUS.
    each=${hooks[0]}$(builtin declare -f -- "${hooks[0]%%[;[:space:]]*}" || builtin :)
    [[ -z ${hooks[0]} || $each == *PIPESTATUS* ]] || hooks[0]=$end${hooks[0]}
    PROMPT_COMMAND=("${hooks[0]}" "${hooks[@]:1}" "$prompt")
    builtin export -n PROMPT_COMMAND
  fi
  __porthole_hooks=${PROMPT_COMMAND[*]}${precmd_functions[*]}
}

__porthole_begin() {
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) || builtin return 0
  __porthole_hook || builtin :
  __porthole_guard "$1"
}

__porthole_ended=$__porthole_serial __porthole_entry='' __porthole_hooks='' __porthole_pagers=''

# A function named exec would undo the redirections of `exec >FILE`. So this alias leads to ours only where the command
# has no `<` or `>` besides the alias's own two. In any other shell it comes to plain exec.
if ((BASH_VERSINFO[0] >= 4)); then
  builtin declare -A __porthole_via
  __porthole_via=([0]='' ['<>']=__porthole_)
  builtin alias exec='${__porthole_via+${__porthole_via[${BASH_COMMAND//[^<>]}]-}}exec'
fi

# One compound command, for the same reason. The files are those that bash would read, in its order.
{
  if builtin shopt -q login_shell; then
    [[ ! -e /etc/profile ]] || builtin source /etc/profile
    if [[ -e ~/.bash_profile ]]; then
      builtin source ~/.bash_profile
    elif [[ -e ~/.bash_login ]]; then
      builtin source ~/.bash_login
    elif [[ -e ~/.profile ]]; then
      builtin source ~/.profile
    fi
  else
    [[ ! -e /etc/bash.bashrc ]] || builtin source /etc/bash.bashrc
    [[ ! -e ~/.bashrc ]] || builtin source ~/.bashrc
  fi
  { __porthole_begin "$(builtin trap -p DEBUG)"; } 2>/dev/null
}
