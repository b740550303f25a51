#!/bin/sh
# Installs ecgreview for this user alone, with its menu entry and the packet file type.
# With --remove, takes those away again. Neither touches studies or labels.
set -eu

here=$(cd "$(dirname "$0")" && pwd -P)
target=$HOME/.local/lib/ecgreview
link=$HOME/.local/bin/ecgreview
share=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$share/applications/ecgreview.desktop
type=$share/mime/packages/ecgreview.xml
icon=$share/icons/hicolor/256x256/apps/ecgreview.png

refresh() {
    update-mime-database "$share/mime" >/dev/null 2>&1 || true
    update-desktop-database "$share/applications" >/dev/null 2>&1 || true
}

case ${1:-} in
"") ;;
--remove)
    if [ "$(readlink "$link")" = "$target/ecgreview" ]; then rm "$link"; fi
    rm -rf "$target" "$entry" "$type" "$icon"
    refresh
    echo "ecgreview is removed. Your studies, and your labels in $share/ecgreview, are kept."
    exit
    ;;
*)
    echo "Usage: install.sh [--remove]" >&2
    exit 2
    ;;
esac

if [ ! -d "$here/_internal" ]; then
    echo "install.sh must be run from the unpacked ecgreview folder. Unpack the whole archive first." >&2
    exit 2
fi

mkdir -p "${target%/*}" "${link%/*}" "${entry%/*}" "${type%/*}" "${icon%/*}"
# The old version stays until the new one is whole.
rm -rf "$target.new"
cp -RP "$here" "$target.new"
rm -rf "$target"
mv "$target.new" "$target"

# A command that pip put there stays.
if [ ! -e "$link" ]; then ln -sf "$target/ecgreview" "$link"; fi
cp "$target/ecgreview.png" "$icon"
cp "$target/ecgreview.xml" "$type"
# Desktop entries escape twice: once for the quotes, and once for the file.
quoted=$(printf %s "$target/ecgreview" | sed 's/[\\"`$]/\\&/g; s/\\/\\\\/g; s/%/%%/g')
{
    grep -v '^Exec=' "$target/ecgreview.desktop"
    case $target in
    *[!A-Za-z0-9/._-]*) printf 'Exec="%s" %%f\n' "$quoted" ;;
    *) printf 'Exec=%s %%f\n' "$quoted" ;; # xdg-open, on a bare window manager, cannot read quotes
    esac
} >"$entry"
refresh
mkdir -p "${XDG_CONFIG_HOME:-$HOME/.config}"
xdg-mime default ecgreview.desktop application/x-ecgreview-packet >/dev/null 2>&1 || true
echo "ecgreview is installed. Find it among your applications, or double-click a packet."
