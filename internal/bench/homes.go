//go:build linux

package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
)

// suburb is a trial whose network is an internet, with a Mainline DHT and homes
// whose routers map no ports.
type suburb struct {
	*trial
	mainline *lab.Mainline
}

// newSuburb puts Mainline behind a cable with that delay. The trial must have no network yet.
func newSuburb(t *trial, delay time.Duration) (s suburb, err error) {
	s.trial = t
	if t.network, err = lab.NewInternet(); err == nil {
		s.mainline, err = t.network.DistantMainline(20, delay)
	}
	return s, err
}

// install serves a node with the default settings, but for where it enters Mainline
// and those given, in pairs of a name and a value.
func (s suburb) install(role string, host *lab.Host, settings ...string) (*rig.Node, error) {
	n := s.Node(role, host)
	n.UseDefaults()
	n.Setenv("mainline_routers", s.mainline.Routers())
	for pair := range slices.Chunk(settings, 2) {
		n.Setenv(pair[0], pair[1])
	}
	return n, n.Serve(s.ctx)
}

// resident is a served node in a home of its own.
type resident struct {
	*rig.Node
	router *lab.Router
}

func (s suburb) resident(role string, home lab.Home) (r resident, err error) {
	if r.router, err = s.network.Home(home); err != nil {
		return r, err
	}
	host, err := r.router.LAN.Host(lab.Link{})
	if err != nil {
		return r, err
	}
	r.Node, err = s.install(role, host)
	return r, err
}

// awaitCallable returns once a node's contact record is stored.
func (s suburb) awaitCallable(r resident) error {
	return r.AwaitStatus(s.ctx, "be reached through Mainline", func(status api.Status) bool { return status.Mainline == api.MainlineReady })
}

// offerFromHome shares a file from a new home, and returns its link once that works from outside.
func (s suburb) offerFromHome(home lab.Home, path string) (link string, err error) {
	sharer, err := s.resident("sharer", home)
	if err != nil {
		return "", err
	}
	share, err := sharer.Share(s.ctx, path)
	if err != nil {
		return "", err
	}
	return share.Link, s.awaitCallable(sharer)
}

// offerInPublic shares a file from a new host that anyone can dial.
func (s suburb) offerInPublic(path string) (link string, err error) {
	host, err := s.host(lab.Link{})
	if err != nil {
		return "", err
	}
	sharer, err := s.install("sharer", host)
	if err != nil {
		return "", err
	}
	share, err := sharer.Share(s.ctx, path)
	return share.Link, err
}

func wantPath(got rig.Fetched, path api.Path) error {
	if !slices.Equal(got.Paths, []api.Path{path}) {
		return fmt.Errorf("the paths are %v, and not only %s", got.Paths, path)
	}
	return nil
}
