#!/bin/sh
# Usage: cross_build.sh PYTHON FOLDER
# Build an aarch64 wheel against the sysroot that make_arm_sysroot.sh left in FOLDER, and write FOLDER/python, which
# runs the sysroot's Python under QEMU with that wheel installed.
set -eu
python=$(realpath --no-symlinks "$1")
folder=$(realpath "$2")
version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
root=$folder/root
settings=_sysconfigdata__aarch64-linux-gnu

# setuptools writes beside the sources, so it gets a copy of them.
rm -rf "$folder/source" "$folder/settings" "$folder/dist" "$folder/installed"
mkdir "$folder/source" "$folder/settings"
tar -c --exclude='*.so' --exclude=__pycache__ README.md MANIFEST.in pyproject.toml setup.py csrc edgesoh |
    tar -x -C "$folder/source"
cp "$root/usr/lib/python$version/$settings.py" "$folder/settings"

echo "Cross-building the kernels for aarch64."
# The target's own settings name its compiler, flags and file suffix.
env -u CC -u LDSHARED PYTHONPATH="$folder/settings" \
    _PYTHON_SYSCONFIGDATA_NAME=$settings _PYTHON_HOST_PLATFORM=linux-aarch64 \
    CPPFLAGS="-I$root/usr/include/python$version -idirafter $root/usr/include" \
    "$python" -m pip --quiet --disable-pip-version-check wheel --no-build-isolation --no-deps \
    --wheel-dir "$folder/dist" "$folder/source"
"$python" -m zipfile --extract "$folder"/dist/*.whl "$folder/installed"
"$python" -m compileall -q "$folder/installed"

# A Raspberry Pi 4's core. -P keeps a checkout in the working folder from hiding the wheel.
cat >"$folder/python" <<END
#!/bin/sh
export PYTHONHOME='$root/usr' PYTHONPATH='$folder/installed:$folder/site' OPENBLAS_NUM_THREADS=1
exec qemu-aarch64-static -cpu cortex-a72 -L '$root' '$root/usr/bin/python$version' -s -P "\$@"
END
chmod +x "$folder/python"
