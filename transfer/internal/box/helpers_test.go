package box

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/fixture"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var memberKey, otherGroupsKey = fixture.Key(1), fixture.Key(2)

// member is a node's group and vault, in memory. It has room for one arrival.
type member struct {
	*fixture.Store
	key          ed25519.PrivateKey
	introduction Introduction
	space        Space
	refusal      error // the answer to every offer
	written      *fixture.Gate

	mu sync.Mutex
	state
}

// state is what others have done to a member.
type state struct {
	heard     []Introduction
	notices   []shard.Notice
	offers    []Offer
	received  []byte
	committed *shard.Head
}

func newMember(shards ...fixture.StoredShard) *member {
	return &member{Store: fixture.Holding(shards...), key: memberKey, written: fixture.NewGate()}
}

// start has the member answer calls, and returns the route to it.
func (m *member) start(t *testing.T) fixture.Route {
	t.Helper()
	return fixture.RouteTo(fixture.NewNode(t, Host{Group: m, Vault: m, Server: m.NewServer()}.Handle).Addr)
}

func (m *member) caller(t *testing.T) Caller {
	t.Helper()
	return Caller{Endpoint: fixture.NewCaller(t).Endpoint, Group: m}
}

// visit has a new member call on m.
func (m *member) visit(t *testing.T) *Visit {
	t.Helper()
	v, err := newMember().caller(t).Visit(t.Context(), m.start(t))
	fixture.OK(t, err)
	return v
}

func (m *member) update(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
}

func (m *member) snapshot() (s state) {
	m.update(func() { s = m.state })
	return s
}

// wantShard checks that the member has committed exactly that shard.
func (m *member) wantShard(t *testing.T, s fixture.Scatter, index int) {
	t.Helper()
	if got := m.snapshot(); got.committed == nil || got.committed.Name() != s.Head.Name() || !bytes.Equal(got.received, s.Shard(index)) {
		t.Errorf("the box has %d bytes that are not committed as shard %d", len(got.received), index)
	}
}

func (m *member) MemberKey() ed25519.PrivateKey        { return m.key }
func (m *member) Introduction(netip.Addr) Introduction { return m.introduction }
func (m *member) Siblings() []netip.AddrPort           { return nil }
func (m *member) Space() Space                         { return m.space }
func (m *member) Size() int64                          { return int64(len(m.snapshot().received)) }
func (m *member) Close()                               {}

func (m *member) Hear(_ netip.Addr, told Introduction) {
	m.update(func() { m.heard = append(m.heard, told) })
}

func (m *member) Free(notices []shard.Notice) error {
	m.update(func() { m.notices = append(m.notices, notices...) })
	return nil
}

func (m *member) Notices(plans []shard.Plan) []shard.Notice {
	return slices.DeleteFunc(slices.Clone(m.snapshot().notices), func(n shard.Notice) bool { return !slices.Contains(plans, n.Plan) })
}

func (m *member) Receive(_ context.Context, offer Offer, _ func()) (Arrival, error) {
	m.update(func() { m.offers = append(m.offers, offer) })
	return m, m.refusal
}

func (m *member) Write(data []byte) (int, error) {
	m.update(func() { m.received = append(m.received, data...) })
	m.written.Open()
	return len(data), nil
}

func (m *member) Commit(_ context.Context, head *shard.Head) error {
	m.update(func() { m.committed = head })
	return nil
}

// newScatter scatters a file of that size with the code 2/3.
func newScatter(t *testing.T, size int) fixture.Scatter {
	t.Helper()
	return fixture.NewScatter(t, fixture.NewFile(t, fixture.Noise(1, size)), 2, 3)
}
