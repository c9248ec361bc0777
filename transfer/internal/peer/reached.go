package peer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"sync"
	"time"
)

var errNeedless = errors.New("has been reached without a call")

// Reached ends the calls to nodes that a round of dials has reached in another way, as a
// call takes seconds and burdens the Mainline DHT. The zero value is ready for any number of goroutines.
type Reached struct {
	mu    sync.Mutex
	nodes []ed25519.PublicKey
	calls map[*Contact]context.CancelFunc
}

// Dial runs dial, which returns the key of any node that has answered, even with a
// refusal. It calls hangUp, which must end the dial, once the route's patience has run
// out or its call has become needless.
// It then returns an error even if the dial has just succeeded, as that connection is dead.
func (r *Reached) Dial(route Route, hangUp context.CancelFunc, dial func() (ed25519.PublicKey, error)) error {
	if route.IsCall() && !r.watch(&route.Contact, hangUp) {
		hangUp()
		return errNeedless
	}
	patience := time.AfterFunc(route.Patience(), hangUp)
	node, err := dial()
	if !patience.Stop() && err == nil {
		err = context.DeadlineExceeded
	}
	switch {
	case route.IsCall() && !r.unwatch(&route.Contact):
		return errNeedless
	case !route.IsCall() && node != nil:
		r.add(node)
	}
	return err
}

// watch returns false if the contact's node has been reached already.
func (r *Reached) watch(contact *Contact, hangUp context.CancelFunc) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.ContainsFunc(r.nodes, contact.Names) {
		return false
	}
	if r.calls == nil {
		r.calls = map[*Contact]context.CancelFunc{}
	}
	r.calls[contact] = hangUp
	return true
}

// unwatch returns false if the call has been hung up meanwhile.
func (r *Reached) unwatch(contact *Contact) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, isWatched := r.calls[contact]
	delete(r.calls, contact)
	return isWatched
}

func (r *Reached) add(node ed25519.PublicKey) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.nodes = append(r.nodes, node)
	for contact, hangUp := range r.calls {
		if contact.Names(node) {
			hangUp()
			delete(r.calls, contact)
		}
	}
}
