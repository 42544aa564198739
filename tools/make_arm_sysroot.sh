#!/bin/sh
# Usage: make_arm_sysroot.sh PYTHON FOLDER
# Unpack Debian's arm64 build of PYTHON's version into FOLDER/root, with aarch64 wheels of edgesoh's dependencies in
# FOLDER/site. The host's apt and pip settings say where these come from; nothing is installed on the host.
set -eu
python=$1
mkdir -p "$2"
folder=$(realpath "$2")
version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')

rm -rf "$folder/apt" "$folder/root" "$folder/site"
mkdir -p "$folder/apt/lists/partial" "$folder/apt/archives/partial" "$folder/root"
: >"$folder/apt/status"
# The host's hooks are dropped, as they would clean or refresh the host's own caches.
cat >"$folder/apt/apt.conf" <<END
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Architectures;
APT::Architecture "arm64";
APT::Architectures { "arm64"; };
APT::Sandbox::User "$(id -un)";
Debug::NoLocking "true";
Dir::State "$folder/apt";
Dir::State::status "$folder/apt/status";
Dir::Cache "$folder/apt";
Dir::Log "$folder/apt";
END
echo "Fetching Python $version for arm64 into $2; this is done once."
apt-get -c "$folder/apt/apt.conf" -qq update --error-on=any
apt-get -c "$folder/apt/apt.conf" -qq install --download-only --no-install-recommends \
    "python$version" "libpython$version-dev" libstdc++6
for package in "$folder"/apt/archives/*.deb; do dpkg -x "$package" "$folder/root"; done
rm -rf "$folder/apt"
[ -e "$folder/root/lib" ] || ln -s usr/lib "$folder/root/lib"
# The emulator would take many times as long to compile these.
"$python" -m compileall -qq "$folder/root/usr/lib/python$version" || true

"$python" - >"$folder/requirements.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    print(*tomllib.load(file)["project"]["dependencies"], "pytest", "hypothesis", "statsmodels", sep="\n")
END
platforms="--platform manylinux2014_aarch64"
for minor in $(seq 17 36); do platforms="$platforms --platform manylinux_2_${minor}_aarch64"; done
"$python" -m pip --quiet --disable-pip-version-check install --no-warn-conflicts --root-user-action=ignore \
    --target "$folder/site" $platforms --only-binary=:all: --requirement "$folder/requirements.txt"
