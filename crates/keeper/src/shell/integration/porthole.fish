# fish reads this after the user's files. The lines that Porthole puts before it set __porthole_key, __porthole_serial and
# __porthole_program, and remove the file.

function __porthole_tell
    printf '\e]6973;%s;%s;%s\a' $__porthole_key $__porthole_serial $argv[1]
end

function __porthole_start --on-event fish_preexec
    # The prompt is wrapped only while it is shown, so that `funcsave` and its like find the user's own.
    if __porthole_is_wrapped
        functions -e fish_prompt
        functions -c __porthole_their_prompt fish_prompt
    end
    printf '\e]133;C\a'
    __porthole_tell "start;"(string escape --style=url -- (string sub -l 4096 -- $argv[1] | string collect))
    __porthole_exec $argv[1]
end

# fish's exec cannot be wrapped, so a line that only replaces the shell with a shell is carried out here.
function __porthole_exec
    set -l found (string match -r -- '^\s*(?:eval \')?exec\s+("?\$SHELL"?|(?:[\w./-]*/)?(?:bash|zsh|fish))((?:\s+(?:-[il]+|--login))*)\'?\s*$' $argv[1]); or return 0
    set -l name (string replace -r '^"?\$SHELL"?$' -- "$SHELL" $found[2])
    test -x "$__porthole_program"; and set -l path (command -s -- $name); or return 0
    __porthole_with_pagers
    set -gx PORTHOLE_SHELL_KEY "$__porthole_key;$__porthole_serial"
    exec $__porthole_program replace-shell $path $name (string match -ra -- '\S+' "$found[3]")
end

# For a command that `run` types, as nobody would quit its pager.
function __porthole_without_pagers
    set -q __porthole_pagers[1]; and return
    for name in PAGER GIT_PAGER {MAN,SYSTEMD_,GH_,BAT_,AWS_,PSQL_}PAGER
        set -q $name; or contains $name PAGER GIT_PAGER; or continue
        set -l undo "set -eg $name"
        if set -qg $name
            set undo "set -g"(set -qx $name; and echo x; or echo u)" $name "(string escape -- "$$name")
        end
        set -ga __porthole_pagers "test \"\$$name\" = cat; and $undo"
        set -gx $name cat
    end
end

function __porthole_with_pagers
    for undo in $__porthole_pagers
        eval $undo
    end
    set -g __porthole_pagers
end

function __porthole_end --on-event fish_postexec
    set -l code $status
    __porthole_with_pagers
    printf '\e]133;D;%s\a' $code
    __porthole_tell "end;$code"
end

function __porthole_is_wrapped
    functions fish_prompt | string match -q '*__porthole_their_prompt*'
end

function __porthole_prompt --on-event fish_prompt
    set -g __porthole_serial (math $__porthole_serial + 1)
    printf '\e]7;file://%s%s\a' $hostname (string escape --style=url -- $PWD)
    set -l key ctrl-alt-shift-f12
    string match -q '3.*' $version; and set key \e'[24;8~'
    for mode in default insert
        bind --preset -M $mode $key __porthole_without_pagers
    end
    __porthole_tell 'prompt;fish'
    if not functions -q fish_prompt
        printf '\e]133;A\a'
    else if not __porthole_is_wrapped
        functions -e __porthole_their_prompt
        functions -c fish_prompt __porthole_their_prompt
        function fish_prompt
            set -l lines (__porthole_their_prompt $argv)
            printf '\e]133;A\a%s' "$lines[1]"
            set -e lines[1]
            set -q lines[1]; and printf '\n%s' $lines
            printf '\e]133;B\a'
            __porthole_tell input
        end
    end
end
