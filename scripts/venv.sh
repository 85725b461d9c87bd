# Shared by scripts/run and scripts/test, which set $root to the checkout.

venv=$root/.venv

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

is_recent_python() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

make_venv() {
    for python in python3 python3.14 python3.13 python3.12 python3.11 python; do
        is_recent_python "$python" || continue
        "$python" -m venv --clear "$venv" && return
        fail "Python could not make $venv." \
            "Check that you may write there. On Debian or Ubuntu, also run: sudo apt install python3-venv"
    done
    fail "OnFeet needs Python 3.11 or later, and there is none on your PATH." \
        "Install it from python.org, then run this again."
}

# Installs requirements/$1.txt and OnFeet, unless this very lock was installed for this very folder.
install_pinned() {
    lock=$root/requirements/$1.txt
    stamp=$venv/installed-$1
    wanted=$({ echo "$root"; cat "$lock" "$root/pyproject.toml"; } | cksum)
    if is_recent_python "$venv/bin/python" && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    "$venv/bin/python" -m pip --version >/dev/null 2>&1 || make_venv
    echo "Installing OnFeet's libraries into .venv. The first time takes a minute or two." >&2
    "$venv/bin/python" -m pip install -qq --disable-pip-version-check -r "$lock" -e "$root" >&2 ||
        fail "The libraries could not be installed: pip's reason is above." \
            "Check your network or proxy and your free disk space, then run this again."
    echo "$wanted" >"$stamp"
}
