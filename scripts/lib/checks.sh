# shellcheck shell=bash
# For a script that is a suite of tests: runs them all, then gives the count.

checks_passed=0
checks_failed=0

# check NAME COMMAND...: the first command that fails within it fails the check.
check() {
    local status began=$SECONDS verdict=ok
    # Under `if` or `||`, bash would ignore -e inside the check too.
    set +e
    (
        set -e
        "${@:2}"
    )
    status=$?
    set -e
    if ((status == 0)); then
        checks_passed=$((checks_passed + 1))
    else
        checks_failed=$((checks_failed + 1))
        verdict=FAILED
    fi
    echo "check $1 ... $verdict ($((SECONDS - began)) s)"
}

finish_checks() {
    echo "$checks_passed passed, $checks_failed failed"
    ((checks_failed == 0))
}
