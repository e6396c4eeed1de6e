#!/usr/bin/env bash
# Install the missing system packages, or print the command if that needs a password.
# Arguments name further Debian packages to install. With OWN_COMPILER set, gcc is left out.
set -euo pipefail

# Each is a Debian package, and the file by which other systems show that they have it.
needed=(
    # gmsh
    libglu1-mesa:libGLU.so.1 libgl1:libGL.so.1 libxrender1:libXrender.so.1
    libxcursor1:libXcursor.so.1 libxfixes3:libXfixes.so.3 libxext6:libXext.so.6
    libxft2:libXft.so.2 libfontconfig1:libfontconfig.so.1 libxinerama1:libXinerama.so.1
    libgomp1:libgomp.so.1
)
# Forms are compiled to C.
[[ -n ${OWN_COMPILER:-} ]] || needed=(gcc:cc libc6-dev: "${needed[@]}")
# Pictures of fields. A run without them still writes its results and curves.
wanted=(libegl1:libEGL.so.1 libegl-mesa0:libEGL_mesa.so.0 libgl1-mesa-dri:)

if command -v dpkg-query >/dev/null && command -v apt-get >/dev/null; then
    debian=true
else
    debian=false
    libraries=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
fi

absent() {
    local entry package file
    for entry in "$@"; do
        package=${entry%%:*} file=${entry#*:}
        if $debian; then
            [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "$package" 2>/dev/null) == *ii* ]] ||
                echo "$package"
        elif [[ $file == lib*.so* ]]; then
            [[ $libraries == *"$file "* ]] || echo "'$file()(64bit)'"
        elif [[ -n $file ]]; then
            command -v "$file" >/dev/null || echo "$package"
        fi
    done
}

essential=$(absent "${needed[@]}" "$@")
# shellcheck disable=SC2207  # one word a package
missing=($essential $(absent "${wanted[@]}"))
((${#missing[@]})) || exit 0

if $debian; then
    cure="sudo apt-get update && sudo apt-get install -y --no-install-recommends ${missing[*]}"
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [[ $(id -u) == 0 ]] || as_root=(sudo -n "${as_root[@]}")
    if "${as_root[@]}" true 2>/dev/null; then
        echo "Installing system packages: ${missing[*]}"
        # One unreachable repository fails the update, and may not matter to the install.
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" && exit 0
    fi
else
    cure="sudo dnf install ${missing[*]}    # or the like, for your system"
fi

if [[ -z $essential ]]; then
    printf 'Reports will lack pictures of the fields until you run:\n\n    %s\n\n' "$cure" >&2
    exit 0
fi
printf 'System packages are missing. Run this, and then try again:\n\n    %s\n\n' "$cure" >&2
exit 1
