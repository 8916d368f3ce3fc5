# The other scripts source this file, which sets $root and $python. `ensure_environment` makes .venv
# and installs what is missing, and `ensure_environment test` also installs the test tools.
# Before version 13, macOS has no realpath, which is needed only to follow a link to a script.
root=$(CDPATH= cd "$(dirname "$(realpath "$0" 2>/dev/null || echo "$0")")/.." && pwd)
python=$root/.venv/bin/python

find_python() {
    newest=14
    [ "$(uname -sm)" != "Darwin x86_64" ] || newest=13  # Numba has no later wheels there.
    for candidate in ${PYTHON:-} python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c \
            "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $newest))" \
            2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Arena needs Python 3.11 to 3.$newest. Install one, or name it in PYTHON." >&2
    exit 1
}

ensure_environment() {
    stamp=$root/.venv/installed-${1:-arena}
    wanted=$({ echo "$root"; cat "$root/pyproject.toml" "$root/constraints.txt"; } | cksum)
    [ -x "$python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base=$(find_python)
        "$base" -m venv --clear "$root/.venv" >&2
    fi
    echo "Installing into $root/.venv; this takes a minute, once." >&2
    "$python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --constraint "$root/constraints.txt" --editable "$root${1:+[$1]}" >&2
    site=$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    # This is faster than pip's compiling, which uses one core and includes the libraries' tests.
    # Like pip, it ignores files that do not compile.
    (cd "$site" && "$python" -P -W ignore -m compileall -qq -j 0 -x '/tests/' .) || true
    # Without this, a script beside a clone called "arena" would import the clone's top folder.
    echo "$root" >"$site/arena-clone.pth"
    echo "$wanted" | tee "$root/.venv/installed-arena" >"$stamp"
}

# Install the packages of ray[default], which the test of `ray job submit` needs. They go into a
# folder of their own, so that all other tests use the minimal Ray that Arena's users get.
ensure_ray_dashboard() {
    prefix=$root/.venv/ray-default
    wanted=$(cksum <"$root/constraints.txt")
    [ "$(cat "$prefix/installed" 2>/dev/null)" != "$wanted" ] || return 0
    echo "Installing ray[default] into $prefix." >&2
    rm -rf "$prefix"
    mkdir "$prefix"
    "$python" -m pip install --quiet --disable-pip-version-check --no-warn-script-location \
        --constraint "$root/constraints.txt" --prefix "$prefix" "ray[default]" >&2
    echo "$wanted" >"$prefix/installed"
}
