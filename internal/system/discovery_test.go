//go:build system && linux

package system

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// findAndFetch searches for a word until it has one result, and fetches that.
func (b *bed) findAndFetch(n *rig.Node, word, original string) {
	b.Helper()
	var found []api.SearchResult
	b.await(n.Name+" to find "+word, func() bool {
		found = b.search(n, word)
		return len(found) == 1
	})
	b.fetch(n, found[0].Link, original)
}

func TestFreshNodesOnOneLANFindEachOthersShares(t *testing.T) {
	b := newBed(t)
	// These hosts have no route beyond their bridge, so the defaults reach nobody else.
	host := b.network(lab.IPv4)
	alice, bob := b.rig.Node("alice", host(lab.Link{})), b.rig.Node("bob", host(lab.Link{}))
	alice.UseDefaults()
	bob.UseDefaults()
	holiday, recipes := b.file("holiday.mkv", 4*tree.MiB), b.file("recipes.pdf", tree.MiB)

	b.share(alice, holiday, "--public")
	b.share(bob, recipes, "--public")

	b.findAndFetch(bob, "holiday", holiday)
	b.findAndFetch(alice, "recipes", recipes)
	b.wantChecks(alice, map[string]api.CheckStatus{"network": api.CheckOK, "lan": api.CheckOK, "dht": api.CheckOK})
}

func TestNodesMeetOnTheMainlineDHT(t *testing.T) {
	w := newWorld(t)
	mainline, err := w.internet.Mainline(20)
	w.check(err)
	sharer, searcher, hidden := w.public("sharer"), w.public("searcher"), w.behind(lab.PlainNAT, "hidden")
	// Each enters at another node, so that they meet only by real lookups.
	for i, s := range []site{sharer, searcher, hidden} {
		s.Setenv("mainline", "true")
		s.Setenv("mainline_routers", mainline.Nodes[7*i].String())
	}
	awaitAnnouncement := func(s site) {
		w.await(s.Name+" to announce itself", func() bool { return mainline.Announced(s.host.Addr()) })
	}
	w.share(w.serve(sharer.Node), w.film, "--public")
	awaitAnnouncement(sharer)

	w.findAndFetch(w.serve(hidden.Node), "film", w.film)
	w.awaitReach(hidden, api.ReachBuddy)
	w.findAndFetch(w.serve(searcher.Node), "film", w.film)
	w.wantChecks(searcher.Node, map[string]api.CheckStatus{"mainline": api.CheckOK})

	// The hidden node started first, so by now it has had its turn.
	awaitAnnouncement(searcher)
	if mainline.Announced(hidden.router.Outside.Addr()) {
		t.Error("a node that cannot be reached has announced itself")
	}
}

func TestCommandsSayThatThereIsNoNetwork(t *testing.T) {
	w := newWorld(t)
	link := w.share(w.gateway().Node, w.film).Link
	laptop := w.public("laptop")
	w.check(laptop.host.Unplug())
	laptop.UseDefaults()

	// Each command has to start a node of its own.
	for _, c := range []struct {
		code int
		args []string
	}{
		{0, []string{"search", "film"}},
		{0, []string{"doctor"}},
		{exitUnavailable, []string{"fetch", link, "-o", laptop.Downloads(), "--timeout", "2s"}},
		{0, []string{"share", w.file("notes.txt", tree.KiB)}},
	} {
		w.check(laptop.Stop(w.ctx))
		result := laptop.Run(w.ctx, c.args...)
		w.wantExit(result, c.code, "no network")
		t.Logf("%s took %v", c.args[0], result.Took)
	}
	if status := w.status(laptop.Node); !status.Offline {
		t.Errorf("the status is %+v", status)
	}
	w.wantChecks(laptop.Node, map[string]api.CheckStatus{"network": api.CheckFailed})
}

func TestNodeOnLoopbackSendsNothingElsewhere(t *testing.T) {
	w := newWorld(t)
	gateway := w.gateway()
	link := w.share(gateway.Node, w.film).Link
	// Every setting points outward, at something that is there.
	s := w.mapped(lab.UPnP, "confined")
	s.Setenv("listen", lab.Loopback{}.ListenAddress())
	for _, setting := range []string{"lan", "mainline", "relay"} {
		s.Setenv(setting, "true")
	}
	for _, setting := range []string{"bootstrap", "mainline_routers"} {
		s.Setenv(setting, w.firstAddress(gateway).String())
	}
	invite, err := gateway.CreateGroup(w.ctx)
	w.check(err)

	if share := w.share(w.serve(s.Node), w.file("notes.txt", tree.KiB), "--public"); share.Reachability != api.ReachLoopback {
		t.Errorf("the reachability is %s", share.Reachability)
	}
	w.search(s.Node, "film")
	w.check(s.Run(w.ctx, "group", "join", invite).Err())
	w.wantExit(w.startFetch(s.Node, link, "--timeout", "3s").Wait(w.ctx), exitUnavailable)
	w.wantChecks(s.Node, map[string]api.CheckStatus{"network": api.CheckWarning})
	w.check(s.Stop(w.ctx))

	if sent := w.traffic(s).Sent; sent > 0 {
		t.Errorf("its host has sent %d bytes", sent)
	}
}
