//go:build system && linux

package system

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
)

var (
	plainHome     = lab.Home{NAT: lab.PlainNAT}
	leakyHome     = lab.Home{NAT: lab.LeakyNAT}
	symmetricHome = lab.Home{NAT: lab.SymmetricNAT}
	carrierHome   = lab.Home{NAT: lab.PlainNAT, Carrier: lab.PlainNAT}
)

// suburb is a world of homes whose routers map no ports, and of a Mainline DHT.
// It has no public Shoal node unless a test adds one.
type suburb struct {
	*world
	mainline *lab.Mainline
}

func newSuburb(t *testing.T) *suburb {
	t.Helper()
	return newSuburbOf(t, lab.NewInternet)
}

func newSuburbOf(t *testing.T, build func() (*lab.Network, error)) *suburb {
	t.Helper()
	w := newWorldOf(t, build)
	mainline, err := w.internet.Mainline(20)
	w.check(err)
	return &suburb{w, mainline}
}

// install gives a node the default settings, but for where it enters Mainline.
func (s *suburb) install(node site) site {
	node.UseDefaults()
	node.Setenv("mainline_routers", s.mainline.Routers())
	return node
}

// resident returns a newly installed node in a home of its own that is not yet running.
func (s *suburb) resident(home lab.Home, role string) site {
	s.Helper()
	return s.install(s.at(home, role))
}

// offerFilm serves a node, and returns the film's link once the node can be called.
func (s *suburb) offerFilm(sharer site) (link string) {
	s.Helper()
	link = s.share(s.serve(sharer.Node), s.film).Link
	s.check(sharer.AwaitStatus(s.ctx, "store its contact record", func(status api.Status) bool {
		return status.Mainline == api.MainlineReady && status.Reachability == api.ReachMainline
	}))
	return link
}
