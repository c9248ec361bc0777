package peer

import (
	"context"
	"crypto/ed25519"
	"slices"
	"sync"
	"time"
)

// Reached ends the calls to nodes that a round of dials has reached in another way, as a
// call takes seconds and burdens the Mainline DHT. The zero value is ready for any number of goroutines.
type Reached struct {
	mu    sync.Mutex
	nodes []ed25519.PublicKey
	calls map[*Contact]context.CancelFunc
}

// Dial runs dial, which returns the key of the node that has answered. It calls hangUp, which
// must end the dial, once the route's patience has run out or its call has become needless.
func (r *Reached) Dial(route Route, hangUp context.CancelFunc, dial func() (ed25519.PublicKey, error)) error {
	defer time.AfterFunc(route.Patience(), hangUp).Stop()
	if route.IsCall() {
		r.watch(&route.Contact, hangUp)
		defer r.forget(&route.Contact)
	}
	node, err := dial()
	if err == nil && !route.IsCall() {
		r.add(node)
	}
	return err
}

func (r *Reached) watch(contact *Contact, hangUp context.CancelFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.ContainsFunc(r.nodes, contact.Names) {
		hangUp()
	} else if r.calls == nil {
		r.calls = map[*Contact]context.CancelFunc{contact: hangUp}
	} else {
		r.calls[contact] = hangUp
	}
}

func (r *Reached) forget(contact *Contact) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.calls, contact)
}

func (r *Reached) add(node ed25519.PublicKey) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.nodes = append(r.nodes, node)
	for contact, hangUp := range r.calls {
		if contact.Names(node) {
			hangUp()
		}
	}
}
