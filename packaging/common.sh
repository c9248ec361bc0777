# shellcheck shell=bash
# What the scripts that build packages share. They run at the top of the checkout.

VERSION=${VERSION:-$(packaging/version)}
# Windows and macOS take numbers alone.
NUMERIC_VERSION=${VERSION%%[-+]*}
APP_ID=io.github.shoal.shoal
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
export VERSION NUMERIC_VERSION APP_ID SOURCE_DATE_EPOCH

umask 022
mkdir -p dist
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# The target is the one that GOOS, GOARCH and CC name.
tags() {
	local tags=no_animations,sqlite_omit_load_extension
	# A static glibc can look up neither hosts nor users.
	[[ $(go env GOOS) != linux ]] || tags+=,netgo,osusergo
	echo "$tags"
}

# compile PACKAGE OUTPUT [LINKER FLAGS]
compile() {
	CGO_ENABLED=1 CGO_CFLAGS=-O2 go build -trimpath -tags "$(tags)" -o "$2" \
		-ldflags "-s -w -X $(go list -m)/app.version=$VERSION ${3:-}" "./$1"
}

# notice TITLE FILE...
notice() {
	printf '\n======== %s ========\n\n' "$1"
	cat "${@:2}"
}

# go_licence GOROOT prints the path of Go's licence. Homebrew keeps it one folder up.
go_licence() {
	local file
	for file in "$1/LICENSE" "$1/../LICENSE"; do
		if [[ -f $file ]]; then
			echo "$file"
			return
		fi
	done
	echo "Go's LICENSE is neither in $1 nor in the folder above it" >&2
	return 1
}

# licences PACKAGE... prints the terms of Go and of each module that the packages link.
licences() {
	local modules path version dir files file
	modules=$(CGO_ENABLED=1 go list -deps -tags "$(tags)" \
		-f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' "${@/#/./}" | sort -u)
	file=$(go_licence "$(go env GOROOT)") || return
	echo "Shoal contains the software below. 'go mod download PATH@VERSION' gets a module's source."
	notice "$(go env GOVERSION)" "$file"
	while read -r path version dir; do
		# Subfolders have the terms of bundled fonts and C libraries.
		files=$(find "$dir" -name testdata -prune -o -type f ! -name '*.go' \
			\( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -print | sort)
		if [[ -z $files ]]; then
			echo "$path has no licence file" >&2
			return 1
		fi
		while read -r file; do
			notice "$path@$version: ${file#"$dir"/}" "$file"
		done <<<"$files"
	done <<<"$modules"
}
