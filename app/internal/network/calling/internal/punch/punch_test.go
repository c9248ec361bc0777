package punch

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/net/ipv4"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var token = Token{1, 2, 3}

func listen(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func isClosed(conn *net.UDPConn) bool { return errors.Is(conn.SetDeadline(time.Time{}), net.ErrClosed) }

// newPlan returns that of a holder behind a plain router, which knows nothing of the other end yet.
func newPlan(t *testing.T) Plan {
	t.Helper()
	conn, limits := listen(t), NewLimits()
	limits.plainWait, limits.spreadWait = time.Minute, time.Minute
	return Plan{Sockets: Sockets{IPv4: conn}, Mine: Side{Outside: AddrOf(conn)}, Token: token, LowTTL: 3, Limits: limits, Opened: func() {}}
}

// start runs a punch in the background, and returns a function that waits for its outcome.
func start(ctx context.Context, t *testing.T, plan Plan) func() (Hole, error) {
	t.Helper()
	var (
		hole    Hole
		err     error
		running sync.WaitGroup
	)
	running.Go(func() { hole, err = Run(ctx, plan) })
	t.Cleanup(running.Wait)
	return func() (Hole, error) {
		running.Wait()
		return hole, err
	}
}

// newEnd returns a socket with which a test plays the other end.
func newEnd(t *testing.T) *socket {
	t.Helper()
	end := &socket{conn: listen(t), token: token}
	watchdog := time.AfterFunc(time.Minute, func() { _ = end.conn.Close() })
	t.Cleanup(func() { watchdog.Stop() })
	return end
}

func (s *socket) want(t *testing.T, want kind) (from netip.AddrPort) {
	t.Helper()
	got, from, _ := s.receive()
	if got != want {
		t.Fatalf("got a packet of kind %d, want %d", got, want)
	}
	return from
}

// countWaiting returns how many packets have come, as a marker that is sent after them shows.
func (s *socket) countWaiting() (count int) {
	const marker kind = 63
	s.send(marker, AddrOf(s.conn), fullTTL)
	for k, _, ok := s.receive(); ok && k != marker; k, _, ok = s.receive() {
		count++
	}
	return count
}

func TestBothEndsGetAHoleToTheOther(t *testing.T) {
	for name, arrange := range map[string]func(caller, holder *Plan){
		"between plain routers": func(caller, holder *Plan) { caller.Theirs, holder.Theirs = holder.Mine, caller.Mine },
		"on the LAN":            func(caller, holder *Plan) { caller.Theirs.LAN, holder.CallerIsNear = holder.Mine.Outside, true },
	} {
		t.Run(name, func(t *testing.T) {
			caller, holder := newPlan(t), newPlan(t)
			caller.IsCaller, caller.Sockets.IPv6, holder.Sockets.IPv6 = true, listen(t), listen(t)
			arrange(&caller, &holder)
			held := start(t.Context(), t, holder)
			mine, errMine := Run(t.Context(), caller)
			theirs, errTheirs := held()
			if mine != (Hole{caller.Sockets.IPv4, holder.Mine.Outside}) || theirs != (Hole{holder.Sockets.IPv4, caller.Mine.Outside}) {
				t.Fatalf("got %v (%v) and %v (%v)", mine, errMine, theirs, errTheirs)
			}
			if isClosed(mine.Socket) || isClosed(theirs.Socket) || !isClosed(caller.Sockets.IPv6) || !isClosed(holder.Sockets.IPv6) {
				t.Error("other sockets than the holes' are open")
			}
		})
	}
}

func TestAFailedPunchSaysWhyAndClosesItsSockets(t *testing.T) {
	silent := AddrOf(listen(t))
	for want, arrange := range map[error]func(*Plan){
		ErrNoCommonWay:   func(p *Plan) { p.Theirs = Side{IPv6: netip.AddrPortFrom(netip.IPv6Loopback(), 1)} },
		ErrBothSymmetric: func(p *Plan) { p.Theirs, p.Mine.Symmetric = Side{Outside: silent, Symmetric: true}, true },
		ErrBlocked:       func(p *Plan) { p.Theirs, p.Limits.plainWait = Side{Outside: silent}, time.Millisecond },
	} {
		plan, opened := newPlan(t), 0
		plan.Opened = func() { opened++ }
		arrange(&plan)
		if _, err := Run(t.Context(), plan); !errors.Is(err, want) || opened != 1 || !isClosed(plan.Sockets.IPv4) {
			t.Errorf("got %v after %d answers, want %v", err, opened, want)
		}
	}
}

func TestOnlyAWholePacketWithTheTokenCounts(t *testing.T) {
	plan, stranger, caller := newPlan(t), newEnd(t), newEnd(t)
	plan.CallerIsNear = true
	held, good := start(t.Context(), t, plan), append([]byte{byte(choice)}, token[:]...)
	for _, packet := range [][]byte{{}, good[:1], good[:len(good)-1], slices.Concat(good, []byte{0}), slices.Concat(good[:1], make([]byte, len(token)))} {
		_, _ = stranger.conn.WriteToUDPAddrPort(packet, plan.Mine.Outside)
	}
	caller.send(choice, plan.Mine.Outside, fullTTL)
	if hole, err := held(); hole.Remote != AddrOf(caller.conn) {
		t.Errorf("the hole leads to %v (%v)", hole.Remote, err)
	}
}

func TestTheHoldersRepliesAreBounded(t *testing.T) {
	plan, caller := newPlan(t), newEnd(t)
	plan.CallerIsNear = true
	held := start(t.Context(), t, plan)
	for range maxReplies {
		caller.send(callerProbe, plan.Mine.Outside, fullTTL)
		for range repeats {
			caller.want(t, holderProbe)
		}
	}
	caller.send(callerProbe, plan.Mine.Outside, fullTTL)
	caller.send(choice, plan.Mine.Outside, fullTTL)
	if _, err := held(); err != nil || caller.countWaiting() > 0 {
		t.Errorf("it has replied once more, or failed (%v)", err)
	}
}

func TestTheHolderSendsWithALowTTLBeforeItAnswersAndLeavesAFullOne(t *testing.T) {
	plan, caller := newPlan(t), newEnd(t)
	plan.Theirs.Outside = AddrOf(caller.conn)
	plan.Opened = func() {
		if ttl, sent := ttlOf(plan.Sockets.IPv4), caller.countWaiting(); ttl != plan.LowTTL || sent != 1 {
			t.Errorf("before the answer, %d packets have left with a TTL of %d", sent, ttl)
		}
		caller.send(choice, plan.Mine.Outside, fullTTL)
	}
	if hole, err := Run(t.Context(), plan); err != nil || ttlOf(hole.Socket) != fullTTL {
		t.Errorf("the hole keeps the low TTL, or there is none (%v)", err)
	}
	holder, other := punch{Plan: plan}, punch{Plan: Plan{IsCaller: true}}
	if holder.ttlAt(plainLow-1) != plan.LowTTL || holder.ttlAt(plainLow) != fullTTL || other.ttlAt(0) != fullTTL {
		t.Error("the TTL is raised at the wrong time")
	}
}

func ttlOf(conn *net.UDPConn) int {
	ttl, _ := ipv4.NewConn(conn).TTL()
	return ttl
}

func TestASymmetricEndOpensManySocketsAndKeepsTheOneThatIsHit(t *testing.T) {
	plan, caller := newPlan(t), newEnd(t)
	plan.Mine.Symmetric, plan.Theirs.Outside = true, AddrOf(caller.conn)
	held := start(t.Context(), t, plan)
	missed, hit := caller.want(t, holderProbe), caller.want(t, holderProbe)
	if len(plan.Limits.spreading) != 1 || missed == hit {
		t.Error("it spreads without a turn, or from one socket")
	}
	caller.send(choice, hit, fullTTL)
	hole, err := held()
	if err != nil {
		t.Fatal(err)
	}
	defer Sockets{IPv4: hole.Socket}.Close()
	if AddrOf(hole.Socket) != hit || ttlOf(hole.Socket) != fullTTL || !isClosed(plan.Sockets.IPv4) || len(plan.Limits.spreading) != 0 {
		t.Errorf("the hole is at %v, want %v and all else given back", AddrOf(hole.Socket), hit)
	}
}

// The probes go nowhere, as the socket that would send them is closed.
func TestProbingAnAddressThatDoesNotAnswerIsFollowedByARest(t *testing.T) {
	for name, c := range map[string]struct {
		probed string
		rests  bool
	}{"it answers": {"127.0.0.1:1", false}, "another answers": {"127.0.0.2:1", true}} {
		t.Run(name, func(t *testing.T) {
			plan, second, caller := newPlan(t), listen(t), newEnd(t)
			plan.Sockets.Close()
			plan.Sockets.IPv6, plan.Theirs = second, Side{Outside: netip.MustParseAddrPort(c.probed), Symmetric: true}
			held := start(t.Context(), t, plan)
			for deadline := time.Now().Add(time.Minute); len(plan.Limits.prober) > 0; time.Sleep(time.Millisecond) {
				if time.Now().After(deadline) {
					t.Fatal("it takes no turn")
				}
			}
			caller.send(choice, AddrOf(second), fullTTL)
			if _, err := held(); err != nil {
				t.Fatal(err)
			}
			if next := <-plan.Limits.prober; next.IsZero() == c.rests {
				t.Errorf("the next may probe from %v", next)
			}
		})
	}
}

func TestLimitsMakePunchesWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLimits()
		within := func(d time.Duration, begin func(context.Context) bool) bool {
			ctx, cancel := context.WithTimeout(t.Context(), d)
			defer cancel()
			return begin(ctx)
		}
		if !within(time.Second, l.beginProbing) || within(time.Hour, l.beginProbing) {
			t.Fatal("other than one punch probes at a time")
		}
		l.endProbing(false)
		if within(restAfterMiss-time.Second, l.beginProbing) || !within(2*time.Second, l.beginProbing) {
			t.Error("the rest after a miss has another length")
		}
		for i := range maxSpreading + 1 {
			if within(time.Hour, l.beginSpreading) != (i < maxSpreading) {
				t.Errorf("punch %d spreads, or does not, against the bound", i)
			}
		}
	})
}

func TestNoSingleObserverDecidesTheVerdict(t *testing.T) {
	at := func(host byte, port uint16) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, host}), port)
	}
	for name, c := range map[string]struct {
		seen            Sightings
		outside         netip.AddrPort
		symmetric, sure bool
	}{
		"none":                {},
		"one":                 {Sightings{at(1, 1)}, at(1, 1), false, false},
		"three agree":         {Sightings{at(1, 1), at(1, 1), at(1, 1)}, at(1, 1), false, true},
		"one lies of port":    {Sightings{at(1, 2), at(1, 1), at(1, 1)}, at(1, 1), false, false},
		"three ports":         {Sightings{at(1, 1), at(1, 2), at(1, 3)}, at(1, 1), true, true},
		"one lies of address": {Sightings{at(9, 1), at(1, 2), at(1, 3)}, at(1, 2), true, false},
	} {
		if outside, symmetric, sure := c.seen.Verdict(); outside != c.outside || symmetric != c.symmetric || sure != c.sure {
			t.Errorf("%s: got %v, %v, %v", name, outside, symmetric, sure)
		}
	}
}
