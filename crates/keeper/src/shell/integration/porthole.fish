# fish reads this after the user's files. The lines that Porthole puts before it set __porthole_key and remove the file.

set -g __porthole_serial 0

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
end

function __porthole_end --on-event fish_postexec
    set -l code $status
    printf '\e]133;D;%s\a' $code
    __porthole_tell "end;$code"
end

function __porthole_is_wrapped
    functions fish_prompt | string match -q '*__porthole_their_prompt*'
end

function __porthole_prompt --on-event fish_prompt
    set -g __porthole_serial (math $__porthole_serial + 1)
    printf '\e]7;file://%s%s\a' $hostname (string escape --style=url -- $PWD)
    __porthole_tell prompt
    if not functions -q fish_prompt
        printf '\e]133;A\a'
    else if not __porthole_is_wrapped
        functions -e __porthole_their_prompt
        functions -c fish_prompt __porthole_their_prompt
        function fish_prompt
            set -l lines (__porthole_their_prompt)
            printf '\e]133;A\a%s' "$lines[1]"
            set -e lines[1]
            set -q lines[1]; and printf '\n%s' $lines
            printf '\e]133;B\a'
            __porthole_tell input
        end
    end
end
