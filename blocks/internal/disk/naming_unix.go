//go:build unix

package disk

import (
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"sort"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/blocks/internal/names"
)

// Naming returns the rules for names in dir. It finds them by trying names in a folder
// of its own, since the type of a file system such as FUSE says nothing about them.
// Where it cannot write, it goes by the type alone.
func Naming(dir string) names.Rules {
	known := namingByType(dir)
	top, err := os.OpenRoot(dir)
	if err != nil {
		return known
	}
	defer top.Close()
	dirName := rand.Text() + PartialSuffix
	if err := top.Mkdir(dirName, 0o700); errors.Is(err, unix.ENOSPC) {
		// A partial may have taken the last room, and must be found again. Empty files need none.
		scratch := &scratchFolder{root: top}
		defer scratch.removeCreated()
		return tryNames(scratch, "."+rand.Text()[:8], known)
	} else if err != nil {
		return known
	}
	defer func() { _ = top.RemoveAll(dirName) }() // what stays is empty, and is never shared
	root, err := top.OpenRoot(dirName)
	if err != nil {
		return known
	}
	defer root.Close()
	return tryNames(&scratchFolder{root: root}, "", known)
}

// nameTester is a folder in which names can be tried.
type nameTester interface {
	create(name string) error
	exists(name string) bool
	list() ([]string, error)
}

type scratchFolder struct {
	root    *os.Root
	created []string
}

func (s *scratchFolder) create(name string) error {
	file, err := s.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	s.created = append(s.created, name)
	return file.Close()
}

func (s *scratchFolder) removeCreated() {
	for _, name := range s.created {
		_ = s.root.Remove(name) // what stays is empty and hidden
	}
}

func (s *scratchFolder) exists(name string) bool {
	_, err := s.root.Lstat(name)
	return err == nil
}

func (s *scratchFolder) list() ([]string, error) { return Names(s.root) }

// tryNames adds to the known rules those that a folder turns out to have, by names that start with
// prefix. If the disk fails in a way that says nothing about a name, it adds none.
func tryNames(dir nameTester, prefix string, known names.Rules) names.Rules {
	failed := false
	accepts := func(name string) bool {
		err := dir.create(prefix + name)
		failed = failed || err != nil && !refusesName(err)
		return err == nil
	}
	// Some file systems accept a name, and store another.
	keeps := func(name string) bool {
		if !accepts(name) {
			return false
		}
		listed, err := dir.list()
		failed = failed || err != nil
		return slices.Contains(listed, prefix+name)
	}
	if !accepts("Case") {
		return known
	}
	rules := known
	rules.FoldCase = known.FoldCase || dir.exists(prefix+"cASE")
	rules.FoldForm = known.FoldForm || accepts("form\u00e9") && dir.exists(prefix+"forme\u0301")
	rules.Unicode = known.Unicode || !keeps("bytes\xff")
	// A disk with one of Windows's limits is likely to be read there, so it gets them all.
	rules.Windows = known.Windows || !keeps("signs<>:\"\\|?*\x01") || !keeps("dot.") || !keeps("space ")
	acceptsLength := func(letter string, length int) bool { return accepts(strings.Repeat(letter, length-len(prefix))) }
	const shortest = 32 // less leaves no room for a partial's name
	if !acceptsLength("n", known.Longest) {
		rules.Longest = shortest + sort.Search(known.Longest-shortest-1, func(n int) bool { return !acceptsLength("n", shortest+n+1) })
	}
	rules.CountBytes = rules.Windows && !acceptsLength("\u00e9", rules.Longest)
	if failed {
		return known
	}
	return rules
}

// refusesName reports whether err is one of the ways in which file systems turn a name down.
func refusesName(err error) bool {
	errno, _ := errors.AsType[unix.Errno](err)
	return slices.Contains([]unix.Errno{
		unix.EINVAL, unix.ENOENT, unix.EILSEQ, unix.ENAMETOOLONG, unix.EPERM, unix.EACCES, unix.EPROTO, unix.ENOTSUP,
	}, errno)
}
