package calling

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/app/internal/mainline"
	"github.com/shoal/shoal/app/internal/network/calling/internal/message"
	"github.com/shoal/shoal/app/internal/network/calling/internal/punch"
)

func TestANodeWithNothingToServeSendsNothing(t *testing.T) {
	dht := newMainline(t)
	s := newStepped(t, dht.Routers())
	for range 100 {
		s.tick()
	}
	state := s.Status().State
	if s.Stop(true); dht.Queries() > 0 || state != Idle {
		t.Errorf("it has sent %d queries in the state %v", dht.Queries(), state)
	}
}

func TestTheMailboxIsPolledEachTickWhileCallsAreLikelyAndOtherwiseEachFifth(t *testing.T) {
	dht := newMainline(t)
	s := newServing(t, dht)
	wantPolls := func(want int) {
		t.Helper()
		before, polls := dht.Queries(), 0
		for range 20 {
			polls += s.tick()
		}
		// On a busy machine a query may be sent twice.
		if queries := dht.Queries() - before; polls != want || queries < polls || queries > 2*polls {
			t.Errorf("20 ticks made %d polls in %d queries, want %d", polls, queries, want)
		}
	}
	wantPolls(4)
	s.ExpectCalls()
	wantPolls(20)
	s.demand.expected = time.Time{}
	s.SetServing(false)
	s.tick()
	wantPolls(0)
}

func TestDemandFades(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d demand
		want := func(after time.Duration, needed, eager bool) {
			t.Helper()
			if time.Sleep(after); d.isNeeded() != needed || d.isEager() != eager {
				t.Errorf("it is needed: %v, and eager: %v", d.isNeeded(), d.isEager())
			}
		}
		want(0, false, false)
		d.expect()
		want(expectFor-1, true, true)
		want(1, false, true)
		want(eagerFor-expectFor, false, false)
		d.noteCall()
		want(eagerFor-1, false, true)
		want(1, false, false)
	})
}

func TestWhatCallsForANewMailboxGetsOne(t *testing.T) {
	longAgo := func(s stepped) { s.l.renewed = s.l.renewed.Add(-s.l.ticks(repairTicks)) }
	for name, happen := range map[string]func(*testing.T, stepped){
		"an hour": func(_ *testing.T, s stepped) { s.l.renewAt = s.l.renewAt.Add(-s.pace.renewEvery) },
		"a sleep": func(_ *testing.T, s stepped) { s.l.lastTick = s.l.lastTick.Add(-2 * s.pace.asleepAfter) },
		"a move":  func(_ *testing.T, s stepped) { s.own.Store(&[]netip.AddrPort{netip.MustParseAddrPort("127.0.0.2:1")}) },
		"the death of half the nodes": func(_ *testing.T, s stepped) {
			for _, c := range s.l.mailbox.copies[:len(s.l.mailbox.copies)/2] {
				for range deadAfter {
					s.l.onPoll(s.l.life, poll{mailbox: s.l.mailbox, copy: c, err: mainline.ErrSilent})
				}
			}
			longAgo(s)
		},
		"a jam": func(t *testing.T, s stepped) {
			m := s.l.mailbox
			for _, c := range m.copies {
				wantError(t, s.client.Put(t.Context(), c.node, m.key, mainline.Item{Seq: math.MaxInt64, Value: []byte("jam")}, 0), nil)
			}
			wantError(t, post(t.Context(), s.client, m.copies[0].node, m.key, sealCall(t, m)), mainline.ErrConflict)
			for range 2 * slowTicks {
				s.tick()
			}
			if s.l.mailbox != m {
				t.Error("a jam brings a renewal before its time")
			}
			longAgo(s)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newServing(t, newMainline(t))
			old := s.l.record()
			if s.tick(); s.l.record().Mailbox != old.Mailbox {
				t.Fatal("it renews for no reason")
			}
			happen(t, s)
			s.tick()
			m := s.l.mailbox
			if now := s.l.record(); now.Mailbox == old.Mailbox || now.CallKey == old.CallKey || now.Mailbox != m.seed {
				t.Fatal("the record has the old mailbox or key")
			}
			wantError(t, post(t.Context(), s.client, m.copies[0].node, m.key, sealCall(t, m)), nil)
			wantError(t, s.l.board.addAnswer(t.Context(), old.Mailbox, []byte{1}), errSuperseded)
		})
	}
}

func TestPollsGoToTheLivingNodesInTurn(t *testing.T) {
	m := newMailbox(make([]netip.AddrPort, 3))
	m.copies[1].missed = deadAfter
	var order []int
	for range 4 {
		order = append(order, slices.Index(m.copies, m.nextCopy()))
	}
	m.copies[0].missed, m.copies[2].missed = deadAfter, deadAfter
	if !slices.Equal(order, []int{0, 2, 0, 2}) || m.nextCopy() != nil {
		t.Errorf("the order is %v", order)
	}
}

func TestEachCallIsAnsweredOnceWhenThereIsRoom(t *testing.T) {
	m, answered, room := newMailbox(make([]netip.AddrPort, 2)), 0, 1
	answer := func(message.Call, message.Exchange) bool {
		if room == 0 {
			return false
		}
		answered, room = answered+1, room-1
		return true
	}
	item := mainline.Item{Seq: 9, Value: message.Mailbox{[]byte("noise"), sealCall(t, m), sealCall(t, m)}.Encode()}
	if m.read(m.copies[0], item, answer); answered != 1 || m.copies[0].seq == item.Seq {
		t.Fatalf("%d are answered, and the rest is forgotten: %v", answered, m.copies[0].seq == item.Seq)
	}
	room = 100
	for _, c := range m.copies {
		if m.read(c, item, answer); answered != 2 || c.seq != item.Seq || m.jammed {
			t.Fatalf("%d are answered, up to the number %d", answered, c.seq)
		}
	}
	for i := range 2 * maxSeenCalls {
		m.read(m.copies[0], mainline.Item{Value: message.Mailbox{fmt.Append(nil, i)}.Encode()}, answer)
	}
	if len(m.seen) > maxSeenCalls || !m.jammed {
		t.Errorf("it remembers %d calls, and is jammed: %v", len(m.seen), m.jammed)
	}
}

func TestAnswersAreBounded(t *testing.T) {
	s, unanswering := newServing(t, newMainline(t)), newSilentNode(t)
	for i := range message.MaxAnswers + 1 {
		if s.l.startAnswer(s.l.life, message.Call{From: punch.Side{Outside: unanswering}, LowTTL: 3}, message.Exchange{}) != (i < message.MaxAnswers) {
			t.Errorf("call %d is answered, or not, against the bound", i)
		}
	}
	if !s.demand.isEager() {
		t.Error("a call does not make further ones likely")
	}
}

func TestARecordKeepsTheLatestAnswers(t *testing.T) {
	s := newServing(t, newMainline(t))
	s.client.Close() // only the record matters
	for i := range byte(message.MaxAnswers + 1) {
		_ = s.l.board.addAnswer(t.Context(), s.l.mailbox.seed, []byte{i})
	}
	if got := s.l.record().Answers; len(got) != message.MaxAnswers || got[0][0] != 1 {
		t.Errorf("it has %v", got)
	}
}

func TestNoPunchFollowsAnAnswerThatCannotBeGiven(t *testing.T) {
	s, near := newServing(t, newMainline(t)), newSilentNode(t)
	outcomes := logOf(s.Service)
	s.l.mailbox = newMailbox(s.l.record().Addrs) // which the record does not name
	s.l.startAnswer(s.l.life, message.Call{From: punch.Side{Outside: near}, LowTTL: 3}, message.Exchange{})
	if s.settle(); !strings.Contains(outcomes.String(), context.Canceled.Error()) {
		t.Errorf("the log has %q", outcomes)
	}
}

func logOf(s *Service) *strings.Builder {
	var log strings.Builder
	s.config.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return &log
}

func TestARecordOutranksOneFromBeforeTheClockWasSetBack(t *testing.T) {
	dht := newMainline(t)
	s := newStepped(t, dht.Routers())
	future := mainline.Item{Seq: time.Now().Add(time.Hour).UnixMilli(), Value: []byte("old")}
	for _, node := range dht.Nodes {
		wantError(t, s.client.Put(t.Context(), node, s.l.board.identity.Key, future, 0), nil)
	}
	s.SetServing(true)
	if s.l.onDemand(s.l.life); s.Status().State != Ready {
		t.Errorf("the status is %+v", s.Status())
	}
}

func TestARecordThatATwinHasOverwrittenIsNoticed(t *testing.T) {
	dht := newMainline(t)
	s := newServing(t, dht)
	var noticed atomic.Bool
	s.l.board.overwritten = func() { noticed.Store(true) }
	s.l.renew(s.l.life)
	if s.settle(); noticed.Load() {
		t.Fatal("the node takes its own record for a twin's")
	}
	twins := mainline.Item{Seq: time.Now().Add(time.Minute).UnixMilli(), Value: []byte("twin")}
	for _, node := range dht.Nodes {
		wantError(t, s.client.Put(t.Context(), node, s.l.board.identity.Key, twins, 0), nil)
	}
	s.l.renew(s.l.life)
	if s.settle(); !noticed.Load() {
		t.Error("the twin's record went unnoticed")
	}
}
