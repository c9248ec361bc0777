//go:build system && linux

package system

import (
	"syscall"
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
)

// onEachLine runs a test on clean lines and on lossy ones. Between two homes the
// lossy lines lose over 5% in each direction. They add no delay, which would make
// a transfer with such loss take minutes.
func onEachLine(t *testing.T, test func(*testing.T, lab.Line)) {
	t.Parallel()
	t.Run("clean", func(t *testing.T) { test(t, lab.Line{}) })
	t.Run("lossy", func(t *testing.T) { test(t, lab.Line{LossPercent: 3}) })
}

func withLine(home lab.Home, line lab.Line) lab.Home {
	home.Line = line
	return home
}

func TestCallJoinsTwoHomes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		internet        func() (*lab.Network, error)
		sharer, fetcher lab.Home
	}{
		"plain":                 {lab.NewInternet, plainHome, plainHome},
		"leaky":                 {lab.NewInternet, leakyHome, leakyHome},
		"carriers":              {lab.NewInternet, carrierHome, carrierHome},
		"symmetric fetcher":     {lab.NewInternet, plainHome, symmetricHome},
		"symmetric sharer":      {lab.NewInternet, symmetricHome, plainHome},
		"IPv6 firewalls":        {lab.NewIPv6Internet, plainHome, plainHome},
		"IPv6 beside symmetric": {lab.NewDualStackInternet, symmetricHome, symmetricHome},
	} {
		t.Run(name, func(t *testing.T) {
			onEachLine(t, func(t *testing.T, line lab.Line) {
				s := newSuburbOf(t, c.internet)
				link := s.offerFilm(s.resident(withLine(c.sharer, line), "sharer"))
				s.fetchFilm(api.PathPunched, s.resident(withLine(c.fetcher, line), "fetcher"), link)
			})
		})
	}
}

// No command starts a node beforehand, and nothing waits for the contact record.
func TestCallWorksAtOnceAfterAFirstShare(t *testing.T) {
	s := newSuburb(t)
	sharer, fetcher := s.resident(plainHome, "sharer"), s.resident(plainHome, "fetcher")
	got := s.fetch(fetcher.Node, s.share(sharer.Node, s.film).Link, s.film)
	s.wantPath(api.PathPunched, got.Paths)
}

func TestCallFindsASharerWhoseAddressHasChanged(t *testing.T) {
	onEachLine(t, func(t *testing.T, line lab.Line) {
		s := newSuburb(t)
		sharer := s.resident(withLine(plainHome, line), "sharer")
		link := s.offerFilm(sharer)

		s.check(sharer.router.Readdress())

		s.fetchFilm(api.PathPunched, s.resident(withLine(plainHome, line), "fetcher"), link)
	})
}

func TestCallFindsASharerThatHasRestarted(t *testing.T) {
	s := newSuburb(t)
	sharer := s.resident(plainHome, "sharer")
	link := s.offerFilm(sharer)

	s.check(sharer.Stop(s.ctx))
	s.check(sharer.router.Forget())
	s.serve(sharer.Node)

	s.fetchFilm(api.PathPunched, s.resident(plainHome, "fetcher"), link)
}

func TestCallFindsASharerThatHasSlept(t *testing.T) {
	s := newSuburb(t)
	sharer, fetcher := s.resident(plainHome, "sharer"), s.resident(plainHome, "fetcher")
	link := s.offerFilm(sharer)

	s.check(sharer.Server().Signal(syscall.SIGSTOP))
	// This leaves a call in the mailbox that nobody waits on when the sharer wakes.
	s.wantExit(s.startFetch(s.serve(fetcher.Node), link, "--timeout", "5s").Wait(s.ctx), exitUnavailable)
	s.check(sharer.router.Forget())
	s.check(sharer.Server().Signal(syscall.SIGCONT))

	s.wantPath(api.PathPunched, s.fetch(fetcher.Node, link, s.film).Paths)
}

func TestCallsOfFiveFetchersAtOnceAllGetThrough(t *testing.T) {
	s := newSuburb(t)
	link := s.offerFilm(s.resident(plainHome, "sharer"))
	var fetchers []*rig.Node
	for _, home := range []lab.Home{plainHome, plainHome, leakyHome, leakyHome, carrierHome} {
		fetchers = append(fetchers, s.serve(s.resident(home, "fetcher").Node))
	}

	var fetches []rig.Fetching
	for _, fetcher := range fetchers {
		fetches = append(fetches, s.startFetch(fetcher, link))
	}
	for _, fetching := range fetches {
		s.wantPath(api.PathPunched, s.finish(fetching, s.film).Paths)
	}
}

func TestCallBetweenSymmetricNATsSaysWhyItFails(t *testing.T) {
	s := newSuburb(t)
	link := s.offerFilm(s.resident(symmetricHome, "sharer"))
	fetcher := s.serve(s.resident(symmetricHome, "fetcher").Node)

	s.wantExit(s.startFetch(fetcher, link, "--timeout", "20s").Wait(s.ctx), exitUnavailable, "symmetric")
	s.wantEmpty(fetcher.Downloads())
}
