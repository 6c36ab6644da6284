# shellcheck shell=bash
# Sourced by the scripts that run `pir` as its users do: builds it, and enters a scratch folder.
# The folder is removed at the end, and the script's background jobs are stopped.
# shellcheck source=ci/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# Installs the named packages first. The build is optimised if $profile is "release".
begin_rehearsal() {
    need_packages "$@"
    local build=${profile:-debug}
    cargo build --quiet --locked --profile "${build/debug/dev}"
    PATH=$(realpath "${CARGO_TARGET_DIR:-target}")/$build:$PATH:/usr/sbin
    work=$(mktemp -d)
    trap end_rehearsal EXIT
    cd "$work" || exit
    export XDG_CACHE_HOME=$work/cache no_proxy='*'
    # Ports are a random hundred below the ephemeral range, clear of a real node.
    # shellcheck disable=SC2034
    hundred=$((200 + RANDOM % 100))
}

end_rehearsal() {
    local started
    mapfile -t started < <(jobs -p)
    if [ "${#started[@]}" -gt 0 ]; then
        kill "${started[@]}" 2>/dev/null || true
        kill -CONT "${started[@]}" 2>/dev/null || true
    fi
    wait
    rm -rf "$work"
}

# Waits for a server to be healthy; the arguments go to curl.
await() {
    curl -fs --retry 60 --retry-delay 1 --retry-connrefused --max-time 30 -o /dev/null "$@"
}

# Runs a command that must fail, with the first argument in what it says.
fails_with() {
    local said
    if said=$("${@:2}" 2>&1) || [[ $said != *"$1"* ]]; then
        echo "expected \"${*:2}\" to fail with \"$1\", but it said: $said" >&2
        return 1
    fi
}
