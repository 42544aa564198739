#!/bin/sh
# Usage: check_toolchain.sh PYTHON
# Name in one line what the build lacks, where pip would bury it in a page of output.
python=$1

fail() {
    echo "edgesoh: $*" >&2
    exit 1
}

version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null) ||
    fail "cannot run '$python'; install Python 3.11 or later, or name it with PYTHON=/path/to/python3"

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "'$python' is Python $version, but 3.11 or later is needed; name one with PYTHON=python3.11"

"$python" -c 'import ensurepip, venv' 2>/dev/null ||
    fail "'$python' cannot make virtual environments; on Debian: sudo apt install python$version-venv"

# The compiler that setuptools will choose. It may carry flags, so it is used unquoted.
compiler=${CC:-$("$python" -c 'import sysconfig; print(sysconfig.get_config_var("CC"))')}
echo '#include <stdio.h>' | $compiler -fsyntax-only -x c - 2>/dev/null ||
    fail "the C compiler '$compiler' is missing or broken; name one with CC=," \
        "or on Debian: sudo apt install build-essential"

headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
[ -f "$headers/Python.h" ] ||
    fail "there is no Python.h in $headers; on Debian: sudo apt install python$version-dev"
