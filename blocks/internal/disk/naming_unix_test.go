//go:build unix

package disk

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/shoal/shoal/blocks/internal/names"
)

// fakeFolder refuses some names, stores others changed, and takes some for equal.
type fakeFolder struct {
	refuses      func(name string) bool
	refusal      syscall.Errno
	stores, fold func(name string) string
	names        []string
}

func (f *fakeFolder) create(name string) error {
	if f.refuses != nil && f.refuses(name) {
		return f.refusal
	}
	if f.stores != nil {
		name = f.stores(name)
	}
	f.names = append(f.names, name)
	return nil
}

func (f *fakeFolder) exists(name string) bool {
	return slices.ContainsFunc(f.names, func(held string) bool { return held == name || f.fold != nil && f.fold(held) == f.fold(name) })
}

func (f *fakeFolder) list() ([]string, error) { return f.names, nil }

func TestRulesForNamesAreFoundByTrying(t *testing.T) {
	hasColon := func(name string) bool { return strings.Contains(name, ":") }
	trim := func(end string) func(string) string {
		return func(name string) string { return strings.TrimRight(name, end) }
	}
	windows := names.Rules{Longest: 255, Windows: true}
	for name, c := range map[string]struct {
		folder fakeFolder
		want   names.Rules
	}{
		"takes all":    {fakeFolder{}, names.Unix},
		"ignores case": {fakeFolder{fold: strings.ToLower}, names.Rules{Longest: 255, FoldCase: true}},
		"ignores form": {fakeFolder{fold: norm.NFD.String}, names.Rules{Longest: 255, FoldForm: true}},
		"no colon":     {fakeFolder{refuses: hasColon, refusal: syscall.ENOENT}, windows},
		"drops dots":   {fakeFolder{stores: trim(".")}, windows},
		"drops spaces": {fakeFolder{stores: trim(" ")}, windows},
		"only Unicode": {
			fakeFolder{refuses: func(name string) bool { return !utf8.ValidString(name) }, refusal: syscall.EILSEQ},
			names.Rules{Longest: 255, Unicode: true},
		},
		"short names": {
			fakeFolder{refuses: func(name string) bool { return len(name) > 143 }, refusal: syscall.ENAMETOOLONG},
			names.Rules{Longest: 143},
		},
		"no colon, and counts bytes": {
			fakeFolder{refuses: func(name string) bool { return hasColon(name) || len(name) > 255 }, refusal: syscall.EINVAL},
			names.Rules{Longest: 255, Windows: true, CountBytes: true},
		},
		"fills up":      {fakeFolder{refuses: hasColon, refusal: syscall.ENOSPC}, names.Unix},
		"takes no file": {fakeFolder{refuses: func(string) bool { return true }, refusal: syscall.EACCES}, names.Unix},
	} {
		if got := tryNames(&c.folder, ".try", names.Unix); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestTryingLeavesNothingBehind(t *testing.T) {
	top := folderWith(t)
	Naming(top.Name())
	if LacksSymlinks(top) {
		t.Error("no symlink could be made")
	}
	if left, err := os.ReadDir(top.Name()); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}
