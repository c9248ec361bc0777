package box

import (
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/fixture"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func introductionAt(port uint16) Introduction {
	at := func(port uint16) []blocks.Addr {
		return []blocks.Addr{blocks.AddrOf(netip.AddrPortFrom(netip.IPv6Loopback(), port))}
	}
	return Introduction{Self: at(port), Boxes: at(port + 1)}
}

func TestMembersTellEachOtherOfBoxesAndSpace(t *testing.T) {
	host, guest := newMember(), newMember()
	host.introduction, guest.introduction, host.space = introductionAt(10), introductionAt(20), Space{Quota: 9, Used: 4, Free: 3}
	v, err := guest.caller(t).Visit(t.Context(), host.start(t))
	if fixture.OK(t, err); v.Space != host.space || !reflect.DeepEqual(v.Told, host.introduction) {
		t.Errorf("the visit shows %+v and %+v", v.Space, v.Told)
	}
	_, err = v.Survey(nil) // so the host has read the introduction
	fixture.OK(t, err)
	for listener, speaker := range map[*member]*member{host: guest, guest: host} {
		if heard := listener.snapshot().heard; !reflect.DeepEqual(heard, []Introduction{speaker.introduction}) {
			t.Errorf("a member heard %+v, want %+v", heard, speaker.introduction)
		}
	}
}

func TestAHostAnswersOnlyMembers(t *testing.T) {
	addr := newMember().start(t).Addr
	overheard := fixture.Dial(t, addr).Prove(memberKey, peer.Caller)
	for name, prove := range map[string]func(*fixture.Conn) []byte{
		"no proof":              func(*fixture.Conn) []byte { return nil },
		"another group's proof": func(c *fixture.Conn) []byte { return c.Prove(otherGroupsKey, peer.Caller) },
		"a host's proof":        func(c *fixture.Conn) []byte { return c.Prove(memberKey, peer.Host) },
		"a replayed proof":      func(*fixture.Conn) []byte { return overheard },
	} {
		t.Run(name, func(t *testing.T) {
			conn := fixture.Dial(t, addr)
			_, err := ask.Call[wire.Welcome](conn, wire.Hello{Proof: prove(conn)}, fixture.Timeout)
			fixture.WantError(t, err, wire.NotMember)
			if _, err := ask.Call[wire.Holdings](conn, wire.Survey{}, fixture.Timeout); err == nil {
				t.Error("a survey was answered after the refusal")
			}
		})
	}
}

func TestANodeOutsideAGroupNeitherAnswersNorCalls(t *testing.T) {
	outsider := newMember()
	outsider.key = nil
	_, err := newMember().caller(t).Visit(t.Context(), outsider.start(t))
	fixture.WantError(t, err, wire.NotMember)
	_, err = outsider.caller(t).Visit(t.Context(), newMember().start(t))
	fixture.WantError(t, err, wire.NotMember)
}

// startMockHost starts a host that welcomes anyone with the proof from prove, and then calls serve.
func startMockHost(t *testing.T, prove func(*fixture.Conn, wire.Hello) []byte, serve func(*fixture.Conn) error) fixture.Route {
	t.Helper()
	return fixture.RouteTo(fixture.NewNode(t, func(conn *fixture.Conn) error {
		return wire.Handle(conn.Frames, func(hello wire.Hello) error {
			if err := conn.Send(wire.Welcome{Proof: prove(conn, hello)}); err != nil {
				return err
			}
			return serve(conn)
		})
	}).Addr)
}

func TestACallerSharesNothingWithAHostThatIsNoMember(t *testing.T) {
	for name, prove := range map[string]func(*fixture.Conn, wire.Hello) []byte{
		"no proof":               func(*fixture.Conn, wire.Hello) []byte { return nil },
		"another group's proof":  func(c *fixture.Conn, _ wire.Hello) []byte { return c.Prove(otherGroupsKey, peer.Host) },
		"the caller's own proof": func(_ *fixture.Conn, hello wire.Hello) []byte { return hello.Proof },
	} {
		t.Run(name, func(t *testing.T) {
			guest, gotFrame := newMember(), make(chan bool, 1)
			_, err := guest.caller(t).Visit(t.Context(), startMockHost(t, prove, func(conn *fixture.Conn) error {
				_, err := conn.Frames.Next()
				gotFrame <- err == nil
				return err
			}))
			fixture.WantError(t, err, wire.NotMember)
			if fixture.Receive(t, gotFrame) || len(guest.snapshot().heard) > 0 {
				t.Error("an introduction was exchanged")
			}
		})
	}
}

func TestASurveyListsTheShardsOfOneShareOrOfAll(t *testing.T) {
	few, many := newScatter(t, 100).Store(t, 2), newScatter(t, 200).Store(t, 1)
	few.State = serve.Interrupted
	v := newMember(append(slices.Repeat([]fixture.StoredShard{many}, 2*maxPerFrame), few)...).visit(t)
	unfinished := serve.Held{Plan: few.Plan, Index: 2, State: serve.Interrupted}
	whole := serve.Held{Name: many.Name, Plan: many.Plan, Index: 1}
	if held, err := v.Survey(new(blocks.KeyOf(few.Head.Share))); err != nil || !slices.Equal(held, []serve.Held{unfinished}) {
		t.Errorf("one share has %+v (%v)", held, err)
	}
	if held, err := v.Survey(nil); err != nil || !slices.Equal(held, append(slices.Repeat([]serve.Held{whole}, 2*maxPerFrame), unfinished)) {
		t.Errorf("the list of all %d shards differs (%v)", len(held), err)
	}
}

func TestASurveyThatNeverEndsIsCutOff(t *testing.T) {
	prove := func(c *fixture.Conn, _ wire.Hello) []byte { return c.Prove(memberKey, peer.Host) }
	v, err := newMember().caller(t).Visit(t.Context(), startMockHost(t, prove, func(conn *fixture.Conn) (err error) {
		for err == nil {
			err = conn.Send(wire.Holdings{More: true})
		}
		return err
	}))
	fixture.OK(t, err)
	_, err = v.Survey(nil)
	fixture.WantError(t, err, wire.ErrProtocol)
}

func TestNoticesAreHandedOverAndRecalled(t *testing.T) {
	var notices []shard.Notice
	plans := []shard.Plan{fixture.NewPlan()} // which is not freed
	for range maxPerFrame + 1 {
		notice := shard.Free(fixture.NewPlan(), fixture.Owner)
		notices, plans = append(notices, notice), append(plans, notice.Plan)
	}
	v := newMember().visit(t)
	fixture.OK(t, v.Free(notices))
	if got, err := v.Recall(plans); err != nil || !slices.Equal(got, notices) {
		t.Errorf("%d of %d notices came back (%v)", len(got), len(notices), err)
	}
}

func TestANoticeCountsOnlyIfThePlansOwnerHasSignedIt(t *testing.T) {
	signed, forged := shard.Free(fixture.NewPlan(), fixture.Owner), shard.Free(fixture.NewPlan(), memberKey)
	host := newMember()
	host.notices = []shard.Notice{forged}
	v := host.visit(t)
	fixture.OK(t, v.Free([]shard.Notice{forged, signed}))
	if got := host.snapshot().notices[1:]; !slices.Equal(got, []shard.Notice{signed}) {
		t.Errorf("the vault was handed %d notices", len(got))
	}
	if got, err := v.Recall([]shard.Plan{forged.Plan, signed.Plan}); err != nil || !slices.Equal(got, []shard.Notice{signed}) {
		t.Errorf("the caller took %d notices (%v)", len(got), err)
	}
}
