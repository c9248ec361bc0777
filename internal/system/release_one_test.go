//go:build system && linux

package system

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// buildReleaseOne builds the first release from the repository's history, and returns
// the program. The sandbox has no network, so its modules must be in Go's module cache.
var buildReleaseOne = sync.OnceValues(func() (string, error) {
	const commit = "5968550"
	// Go's build cache serves only while the source's path stays the same. A mount
	// of the sandbox's own keeps apart the runs that use that path at once.
	dir := filepath.Join(os.TempDir(), "shoal-release-1")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	if err := unix.Mount("release", dir, "tmpfs", 0, ""); err != nil {
		return "", err
	}
	for _, args := range [][]string{
		{"git", "-C", "../..", "archive", "--output", filepath.Join(dir, "source.tar"), commit},
		{"tar", "-C", dir, "-xf", filepath.Join(dir, "source.tar")},
		{"env", "GOPROXY=off", "go", "-C", dir, "build", "-buildvcs=false", "-o", "shoal", "./cmd/shoal"},
	} {
		if output, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
			return "", fmt.Errorf("building release 1, which needs a whole clone and `.ci/release-modules`: %q: %w: %s", args, err, output)
		}
	}
	return filepath.Join(dir, "shoal"), nil
})

// releaseOneBeside serves a newly installed node of release 1 on the LAN of another.
func (s *suburb) releaseOneBeside(neighbour site) site {
	s.Helper()
	program, err := buildReleaseOne()
	s.check(err)
	own, err := rig.New(program, scratch.RAM)
	s.check(err)
	host := s.plug(neighbour.router.LAN, lab.Link{})
	old := s.install(site{own.Node("release-1", host), host, neighbour.router})
	s.Cleanup(func() {
		if s.Failed() {
			s.Logf("log of %s:\n%s", old.Name, old.Log())
		}
		s.check(own.Close())
	})
	s.serve(old.Node)
	return old
}

// contactIn returns the address of a link that stands for its sharer's contact record.
func (b *bed) contactIn(text string) blocks.Addr {
	b.Helper()
	link, err := blocks.ParseLink(text)
	b.check(err)
	i := slices.IndexFunc(link.Addrs, func(a blocks.Addr) bool { return strings.HasPrefix(a.Host, "c..") && a.Port == 1 })
	if i < 0 {
		b.Fatalf("the link has no contact among %v", link.Addrs)
	}
	return link.Addrs[i]
}

func TestReleaseOneAndThisOneFetchEachOthersLinksOnALAN(t *testing.T) {
	s := newSuburb(t)
	current := s.resident(plainHome, "current")
	link := s.offerFilm(current)
	s.contactIn(link)
	old := s.releaseOneBeside(current)

	s.wantPath(api.PathDirect, s.fetch(old.Node, link, s.film).Paths)

	reply := s.file("reply.mkv", 8*tree.MiB)
	s.wantPath(api.PathDirect, s.fetch(current.Node, s.share(old.Node, reply).Link, reply).Paths)
}

// A query would tell a name server the secret that opens the contact record.
func TestReleaseOneAsksNoNameServerForAContact(t *testing.T) {
	s := newSuburb(t)
	current := s.resident(plainHome, "current")
	contact := s.contactIn(s.offerFilm(current))
	old := s.releaseOneBeside(current)
	queries, err := old.host.CountDNS()
	s.check(err)
	// Nobody has this share, so the fetch has time to try all that it can.
	fetchFrom := func(addr blocks.Addr) {
		link := blocks.Link{ID: blocks.ID{1}, Addrs: []blocks.Addr{addr}}
		s.wantExit(s.startFetch(old.Node, link.String(), "--timeout", "3s").Wait(s.ctx), exitUnavailable)
	}

	fetchFrom(contact)
	if sent := s.packets(queries); sent > 0 {
		t.Errorf("it has sent %d queries", sent)
	}

	fetchFrom(blocks.Addr{Host: "nas.example", Port: contact.Port})
	if s.packets(queries) == 0 {
		t.Error("no query is seen for a real name either")
	}
}
