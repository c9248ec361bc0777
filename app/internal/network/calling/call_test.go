package calling

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
	"github.com/shoal/shoal/transfer"
)

// newSilentNode returns the address of a socket that answers nothing.
func newSilentNode(t *testing.T) netip.AddrPort {
	t.Helper()
	conn := listenUDP("udp4", loopback)
	t.Cleanup(func() { _ = conn.Close() })
	return punch.AddrOf(conn)
}

func TestTwelveCallersAtOnceEachGetAHole(t *testing.T) {
	dht := newMainline(t)
	holder := startNode(t, dht)
	contact, ends := holder.serve(t), make([]netip.AddrPort, message.MaxCalls)
	var calling sync.WaitGroup
	for i := range ends {
		caller := startNode(t, dht)
		calling.Go(func() {
			var err error
			if ends[i], err = caller.punchTo(t, contact); err != nil {
				t.Errorf("caller %d: %v", i, err)
			}
		})
	}
	if calling.Wait(); t.Failed() {
		return
	}
	eventually(t, "the holder serves all", func() bool { return len(holder.holes) == len(ends) })
	for range ends {
		if far := <-holder.holes; !slices.Contains(ends, far) {
			t.Errorf("a hole leads to %v, and the callers are at %v", far, ends)
		}
	}
}

func TestAContactOutlastsARestartAndDiffersInAPrivateGroup(t *testing.T) {
	dht := newMainline(t)
	holder, caller := startNode(t, dht), startNode(t, dht)
	public := holder.serve(t)
	holder.Stop(true)
	holder.Start(holder.client, []byte("a group's secret"))
	private := holder.serve(t)
	if private.Record == public.Record || private.Secret == public.Secret {
		t.Fatal("the two contacts have something in common")
	}
	_, err := caller.punchTo(t, public)
	if err == nil || len(holder.holes) > 0 {
		t.Fatal("the public contact leads into the private group")
	}
	wantError(t, err, errClosed)
	holder.Start(holder.client, nil)
	if holder.serve(t) != public {
		t.Fatal("the contact has changed")
	}
	_, err = caller.punchTo(t, public)
	wantError(t, err, nil)
}

func TestACallThatCannotWorkSaysWhy(t *testing.T) {
	for want, arrange := range map[error]func(t *testing.T, caller *node, holder stepped) transfer.Contact{
		errOff: func(_ *testing.T, caller *node, holder stepped) transfer.Contact {
			caller.Start(nil, nil)
			return holder.contact
		},
		errNoRecord: func(_ *testing.T, _ *node, holder stepped) transfer.Contact {
			holder.contact.Secret[0]++
			return holder.contact
		},
		errClosed: func(_ *testing.T, _ *node, holder stepped) transfer.Contact {
			holder.SetServing(false)
			holder.tick()
			return holder.contact
		},
		errUnanswered: func(_ *testing.T, caller *node, holder stepped) transfer.Contact {
			caller.pace.answerWait = 2 * time.Second
			return holder.contact
		},
		errUnposted: func(t *testing.T, _ *node, holder stepped) transfer.Contact {
			record := holder.l.record()
			nodes := record.Addrs
			record.Addrs = []netip.AddrPort{newSilentNode(t)}
			wantError(t, holder.l.board.replace(t.Context(), record, nodes), nil)
			holder.settle()
			return holder.contact
		},
	} {
		t.Run(want.Error(), func(t *testing.T) {
			dht := newMainline(t)
			caller := startNode(t, dht)
			_, err := caller.Call(t.Context(), arrange(t, caller, newServing(t, dht)))
			wantError(t, err, want)
		})
	}
}

func TestASilentMainlineIsReportedAndTriedEverLater(t *testing.T) {
	t.Parallel()
	s := newStepped(t, []string{newSilentNode(t).String()})
	var calling sync.WaitGroup
	defer calling.Wait()
	calling.Go(func() {
		if _, err := s.Call(t.Context(), transfer.Contact{}); !errors.Is(err, errSilent) {
			t.Errorf("a call gives %v", err)
		}
	})
	if s.ExpectCalls(); s.Status().State != Connecting {
		t.Errorf("before any answer the status is %+v", s.Status())
	}
	s.SetServing(true)
	s.tick()
	s.client.Close() // so that the retries fail at once
	for _, want := range []int{2, 4, 8, 16, 32, 64, 120, 120} {
		s.tick()
		if wait := s.l.renewAt.Sub(s.l.renewed); wait != s.l.ticks(want) || s.Status().State != Silent {
			t.Fatalf("it waits %v in the state %v, want %d ticks", wait, s.Status().State, want)
		}
		if s.l.onDemand(t.Context()); s.l.renewAt.Sub(s.l.renewed) != s.l.ticks(min(want, repairTicks)) {
			t.Fatalf("a new share turns a wait of %d ticks into %v", want, s.l.renewAt.Sub(s.l.renewed))
		}
		s.l.renewAt = time.Time{}
		s.tick()
	}
}

func TestANodeThatCanBeDialledGivesItsPublicAddressesAndIsNotLookedUpForEachDial(t *testing.T) {
	dht := newMainline(t)
	holder, caller, public := newServing(t, dht), startNode(t, dht), netip.MustParseAddrPort("203.0.113.1:7462")
	holder.dialable.Store(&[]netip.AddrPort{netip.MustParseAddrPort("192.168.1.1:80"), netip.MustParseAddrPort("224.0.0.1:1"), public, dht.Nodes[0]})
	for range 2 * slowTicks {
		if holder.tick() > 0 {
			t.Fatal("it still polls")
		}
	}
	call := func() {
		if way, err := caller.Call(t.Context(), holder.contact); !slices.Equal(way.Addrs, []netip.AddrPort{public}) {
			t.Fatalf("got %+v, %v", way, err)
		}
	}
	call()
	if caller.history.of(holder.contact).count != 1 {
		t.Fatal("the call is not remembered")
	}
	caller.history.change(holder.contact, func(f *failures) { f.pauseUntil = time.Now().Add(time.Hour) })
	caller.client.Close()
	call()
}

// startUnansweredCall returns once a call is in the mailbox of a node that does not poll.
func startUnansweredCall(ctx context.Context, t *testing.T, caller *node, holder stepped) <-chan error {
	t.Helper()
	ended, m := make(chan error, 1), holder.l.mailbox
	go func() {
		way, err := caller.Call(ctx, holder.contact)
		if way.Hole != nil {
			_ = way.Hole.Socket.Close()
		}
		ended <- err
	}()
	watcher := newNode(t, []string{m.copies[0].node.String()})
	eventually(t, "the call is posted", func() bool {
		_, isNew, _ := watcher.client.Get(t.Context(), m.nextCopy().node, targetOf(m.key), emptyMailbox.Seq)
		return isNew
	})
	return ended
}

func TestACallEndsWithItsContextOrItsService(t *testing.T) {
	dht := newMainline(t)
	ctx, cancel := context.WithCancel(t.Context())
	caller := startNode(t, dht)
	ended := startUnansweredCall(ctx, t, caller, newServing(t, dht))
	cancel()
	wantError(t, <-ended, context.Canceled)
	ended = startUnansweredCall(t.Context(), t, caller, newServing(t, dht))
	caller.Stop(false)
	wantError(t, <-ended, errStopped)
	if len(caller.history.contacts) > 0 || len(caller.placing) > 0 {
		t.Error("the calls count as failures, or as still under way")
	}
}

func TestACallerFollowsTheNodeToANewMailbox(t *testing.T) {
	dht := newMainline(t)
	holder := newServing(t, dht)
	ended := startUnansweredCall(t.Context(), t, startNode(t, dht), holder)
	holder.Stop(false)
	holder.pace.tick = 250 * time.Millisecond
	holder.Start(holder.client, nil)
	wantError(t, <-ended, nil)
}

func TestACallWaitsForRoomAndForTheDialsBeforeItAsksMainline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStepped(t, nil)
		s.client.Close() // so that a call which asks fails at once
		callFor := func(d time.Duration) error {
			ctx, cancel := context.WithTimeout(t.Context(), d)
			defer cancel()
			_, err := s.Call(ctx, transfer.Contact{})
			return err
		}
		wantError(t, callFor(headStart-1), context.DeadlineExceeded)
		for range maxPlacing {
			s.placing <- struct{}{}
		}
		wantError(t, callFor(time.Hour), context.DeadlineExceeded)
		<-s.placing
		wantError(t, callFor(time.Hour), errSilent)
	})
}

func TestAllMethodsMayRunAtOnce(t *testing.T) {
	n := newNode(t, newMainline(t).Routers())
	var running sync.WaitGroup
	for _, use := range []func(){
		func() { n.Start(n.client, nil) }, func() { n.Start(n.client, []byte{1}) }, func() { n.Stop(false) },
		func() { n.SetServing(true) }, n.ExpectCalls, func() { n.Status() }, func() { n.Contact() },
	} {
		running.Go(func() {
			for range 20 {
				use()
			}
		})
	}
	running.Wait()
	n.Stop(true)
	if _, ok := n.Contact(); ok || n.Status().State != Off {
		t.Error("it is on after Stop")
	}
}

func TestRetriesOfACallSlowDown(t *testing.T) {
	var h history
	contact, now := transfer.Contact{}, time.Unix(1e9, 0)
	for failures := range 20 {
		h.note(contact, outcome{err: errBlocked}, now)
		until := now.Add(min(time.Duration(failures)*time.Second, longestPause))
		last, before := h.recent(contact, until.Add(-1))
		if _, after := h.recent(contact, until); !before || after || !errors.Is(last.err, errBlocked) || h.failedPunches(contact) != failures+1 {
			t.Fatalf("after %d failures it has %+v", failures, h.of(contact))
		}
	}
	for failures := range 7 {
		h.noteUnanswered(contact, 5, now)
		until := now.Add(min(firstRest<<failures, longestRest))
		if !h.wasUnanswered(contact, 5, until.Add(-1)) || h.wasUnanswered(contact, 5, until) || h.wasUnanswered(contact, 6, now) {
			t.Fatalf("after %d unanswered calls it has %+v", failures, h.of(contact))
		}
	}
	if h.noteUnanswered(contact, 6, now); h.of(contact).rest != firstRest {
		t.Error("a new record inherits the old one's rest")
	}
	if h.forget(contact); h.failedPunches(contact) > 0 {
		t.Error("a success is not a new start")
	}
	for i := range 2 * maxHistory {
		h.note(transfer.Contact{Record: [20]byte{byte(i), byte(i >> 8)}}, outcome{err: errClosed}, now)
	}
	if len(h.contacts) > maxHistory {
		t.Errorf("it remembers %d contacts", len(h.contacts))
	}
}
