package reachability

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

const (
	// witnesses is how many nodes are asked to call back, and probeWait how long they have.
	witnesses = 4
	probeWait = 4 * time.Second
	// Reachability is tested again after recheckEvery, or after retryEvery if no
	// node would answer or be a buddy.
	recheckEvery = 15 * time.Minute
	retryEvery   = 5 * time.Second
	// For startupTime a node without contacts looks often whether it has one, as a link may be waiting.
	startupTime = 5 * time.Second
)

// keepReachable finds out whether the node can be dialled, and keeps it a buddy if not.
func (m *Monitor) keepReachable(ctx context.Context, boxes func() []netip.AddrPort) {
	port, started := m.config.Sockets, time.Now()
	var buddy *buddy
	defer func() { buddy.close() }()
	var due time.Time
	for contacts, retry := 0, retryEvery; ; {
		pause := time.Second
		if contacts == 0 && time.Since(started) < startupTime {
			pause = 100 * time.Millisecond
		}
		select {
		case <-time.After(pause):
		case <-m.recheck:
			due = time.Time{}
		case <-buddy.lost():
			buddy, due = nil, time.Time{}
			m.update(func(f *Findings) { f.Buddy, f.Settled = netip.AddrPort{}, false })
		case <-ctx.Done():
			return
		}
		before, findings := contacts, m.Findings()
		contacts = port.DHT().Stats().Contacts
		// New contacts matter if they may be from further away, or the first to help.
		grown := contacts > before && (findings.Witnesses < dht.Public || !findings.Reachable && buddy == nil)
		if contacts == 0 || port.IsPassing() || time.Now().Before(due) && !grown {
			continue
		}
		others, scope := port.WidestContacts()
		if time.Now().Before(due) && findings.Probed && scope <= findings.Witnesses && (findings.Reachable || buddy != nil) {
			continue
		}
		if findings = m.Probe(ctx); findings.Reachable {
			buddy.close()
			buddy = nil
		} else if findings.Probed && (buddy == nil || dht.ScopeOf(buddy.addr.Addr()) < scope) {
			buddy.close()
			buddy = m.findBuddy(ctx, others, boxes())
		}
		m.update(func(f *Findings) { f.Buddy, f.Settled = buddy.address(), true })
		// Among local nodes it can still be dialled, and may be all that they have.
		port.SetUndialable(findings.IsUndialable() && findings.Witnesses == dht.Public)
		if findings.Reachable || buddy != nil {
			due, retry = time.Now().Add(recheckEvery), retryEvery
		} else {
			due, retry = time.Now().Add(retry), min(2*retry, recheckEvery)
		}
	}
}

// Probe has a few of the furthest contacts call back, and returns the findings afterwards.
func (m *Monitor) Probe(ctx context.Context) Findings {
	others, scope := m.config.Sockets.WidestContacts()
	return m.probe(ctx, others, scope)
}

// probe takes for the outside address the one that most of the others have seen.
func (m *Monitor) probe(ctx context.Context, others []netip.AddrPort, scope dht.Scope) Findings {
	m.mu.Lock()
	port := m.config.Sockets.Bound().Port()
	if chosen, err := blocks.ParseAddr(m.announce); err == nil {
		port = chosen.Port
	} else if mapped := m.findings.Mapping.Outside; mapped.IsValid() && scope >= dht.ScopeOf(mapped.Addr()) {
		port = mapped.Port()
	}
	m.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, probeWait)
	defer cancel()
	var mu sync.Mutex
	var seen, called []netip.Addr
	var probing sync.WaitGroup
	for _, other := range others[:min(len(others), witnesses)] {
		probing.Go(func() {
			outside, through, err := m.config.Peers.Probe(ctx, other, port)
			mu.Lock()
			defer mu.Unlock()
			if err != nil || dht.ScopeOf(outside) < dht.ScopeOf(other.Addr()) {
				return
			}
			if seen = append(seen, outside); through {
				if called = append(called, outside); count(called, outside) == 2 {
					cancel() // a dead witness need not be waited for
				}
			}
		})
	}
	probing.Wait()
	if len(seen) > 0 {
		outside := slices.MaxFunc(seen, func(a, b netip.Addr) int { return count(seen, a) - count(seen, b) })
		stable := m.config.Sockets.StableTwin(outside)
		m.update(func(f *Findings) {
			f.Probed, f.Witnesses, f.Outside, f.Reachable = true, scope, netip.AddrPortFrom(stable, port), slices.Contains(called, outside)
			if scope == dht.Public && !f.Reachable {
				f.Dialled, f.DialledIPv4 = false, false
			}
		})
	}
	return m.Findings()
}

func count(all []netip.Addr, addr netip.Addr) (n int) {
	for _, other := range all {
		if other == addr {
			n++
		}
	}
	return n
}
