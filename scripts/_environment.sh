# Sourced by the other scripts: `use_environment EXTRAS` makes .venv if need be and activates it.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

use_environment() {
    local stamp=".venv/installed-${1:-core}"
    if [ ! -x .venv/bin/python ]; then
        "${PYTHON:-$(command -v python3.11 || command -v python3)}" -m venv .venv
    fi
    if ! cat pyproject.toml constraints.txt | cmp -s - "$stamp"; then
        echo "Installing into .venv..." >&2
        .venv/bin/python -m pip install --quiet --disable-pip-version-check \
            --constraint constraints.txt -e ".${1:+[$1]}"
        cat pyproject.toml constraints.txt > "$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}
