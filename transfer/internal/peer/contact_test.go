package peer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shoal/shoal/blocks"
)

var (
	calledKey     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)).Public().(ed25519.PublicKey)
	uncalledKey   = make(ed25519.PublicKey, ed25519.PublicKeySize)
	calledContact = NewContact([20]byte{1, 2, 3}, [16]byte{4, 5, 6}, calledKey)
)

func TestAContactMatchesItsVectorAndNamesOneNode(t *testing.T) {
	golden, err := os.ReadFile("testdata/contact.txt")
	if got := calledContact.Addr().String(); err != nil || got != strings.TrimSpace(string(golden)) {
		t.Errorf("got %s (%v)", got, err)
	}
	if route, _ := RouteOf(calledContact.Addr()); route != (Route{Contact: calledContact}) || !route.IsCall() || route.IsDirect() {
		t.Errorf("its route is %+v", route)
	}
	if !calledContact.Names(calledKey) || calledContact.Names(uncalledKey) {
		t.Error("it names the wrong node")
	}
	// A route ends up in messages and logs.
	if text := (Route{Contact: calledContact}).String(); strings.Contains(text, contactPrefix) {
		t.Errorf("its route shows the secret: %s", text)
	}
}

func TestOtherAddressesAreNoContacts(t *testing.T) {
	host := calledContact.Addr().Host
	for _, addr := range []blocks.Addr{
		{Host: host, Port: 2}, {Host: host[len(contactPrefix):], Port: 1}, {Host: host[:len(host)-4], Port: 1},
		{Host: host + "AAAA", Port: 1}, {Host: host + "!", Port: 1}, Contact{}.Addr(),
	} {
		if _, ok := RouteOf(addr); ok {
			t.Errorf("%s is taken for a contact", addr)
		}
	}
}

func FuzzContact(f *testing.F) {
	f.Add(calledContact.Addr().Host, uint16(contactPort))
	f.Fuzz(func(t *testing.T, host string, port uint16) {
		contact, ok := ContactOf(blocks.Addr{Host: host, Port: port})
		if again, _ := ContactOf(contact.Addr()); ok && (again != contact || !(Route{Contact: contact}).IsCall()) {
			t.Errorf("%q is read as %v, and then as %v", host, contact, again)
		}
	})
}

func TestACallEndsWhenItsNodeIsReachedAnotherWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r Reached
		dial := func(node ed25519.PublicKey, err error) {
			_ = r.Dial(Route{Addr: netip.AddrPortFrom(netip.IPv6Loopback(), 1)}, func() {}, func() (ed25519.PublicKey, error) { return node, err })
			synctest.Wait()
		}
		ctx, hangUp := context.WithCancel(t.Context())
		ended := make(chan error, 1)
		go func() {
			ended <- r.Dial(Route{Contact: calledContact}, hangUp, func() (ed25519.PublicKey, error) {
				<-ctx.Done()
				return calledKey, nil // as if it had got through at that moment
			})
		}()
		synctest.Wait()
		dial(uncalledKey, nil)
		if dial(nil, errors.New("no answer")); ctx.Err() != nil {
			t.Fatal("another node, or a failed dial, has ended the call")
		}
		if dial(calledKey, errors.New("it does not have the share")); len(ended) == 0 || !errors.Is(<-ended, errNeedless) {
			t.Error("the call goes on, or counts as a success")
		}
		err := r.Dial(Route{Contact: calledContact}, hangUp, func() (ed25519.PublicKey, error) { return calledKey, nil })
		if !errors.Is(err, errNeedless) || len(r.calls) > 0 {
			t.Errorf("a later call gives %v", err)
		}
	})
}

func TestADialEndsWhenPatienceRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, route := range []Route{{}, {Contact: calledContact}} {
			ctx, hangUp := context.WithCancel(t.Context())
			began := time.Now()
			err := new(Reached).Dial(route, hangUp, func() (ed25519.PublicKey, error) {
				<-ctx.Done()
				return calledKey, nil
			})
			if err == nil || time.Since(began) != route.Patience() {
				t.Errorf("got %v after %v", err, time.Since(began))
			}
		}
	})
}
