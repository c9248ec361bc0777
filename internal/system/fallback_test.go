//go:build system && linux

package system

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
)

func TestOtherPathsWorkWhileMainlineIsSilent(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]func(*suburb){
		"public sharer": func(s *suburb) {
			sharer := s.serve(s.install(s.public("sharer")).Node)
			s.fetchFilm(api.PathDirect, s.resident(plainHome, "fetcher"), s.share(sharer, s.film).Link)
		},
		"one LAN": func(s *suburb) {
			sharer := s.resident(plainHome, "sharer")
			link := s.share(s.serve(sharer.Node), s.film).Link
			s.fetchFilm(api.PathDirect, s.install(s.inside(sharer.router, "fetcher")), link)
			s.wantLocal(sharer)
		},
		"mapped port": func(s *suburb) {
			sharer := s.enter(s.install(s.mapped(lab.UPnP, "sharer")), s.gateway(), api.ReachPublic)
			s.fetchFilm(api.PathDirect, s.resident(symmetricHome, "fetcher"), s.share(sharer.Node, s.film).Link)
		},
		"buddy": func(s *suburb) {
			sharer := s.enter(s.resident(plainHome, "sharer"), s.gateway(), api.ReachBuddy)
			link := s.share(sharer.Node, s.film).Link
			s.fetchFilm(api.PathPunched, s.resident(plainHome, "fetcher"), link)
		},
		"relay": func(s *suburb) {
			gateway := s.gateway()
			s.relay(gateway)
			sharer := s.enter(s.resident(symmetricHome, "sharer"), gateway, api.ReachBuddy)
			s.fetchFilm(api.PathRelayed, s.resident(symmetricHome, "fetcher"), s.share(sharer.Node, s.film).Link)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSuburb(t)
			s.check(s.mainline.Silence())
			test(s)
		})
	}
}

func TestOtherPathsWorkWhereUDPCannotReachMainline(t *testing.T) {
	s := newSuburb(t)
	withoutUDP := func(node site) site {
		s.check(node.host.BlockUDP())
		return s.install(node)
	}
	public, hidden := withoutUDP(s.public("public")), withoutUDP(s.at(plainHome, "hidden"))

	s.fetchFilm(api.PathDirect, withoutUDP(s.at(plainHome, "fetcher")), s.share(s.serve(public.Node), s.film).Link)
	s.fetchFilm(api.PathDirect, withoutUDP(s.inside(hidden.router, "neighbour")), s.share(s.serve(hidden.Node), s.film).Link)
	s.wantLocal(hidden)
}
