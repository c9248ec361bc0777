package peer

import (
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"io"
	"sync"

	"github.com/zeebo/blake3"
)

const (
	knockNonce = 16
	knockSize  = knockNonce + 16
	// maxKnocks is how many knocks are remembered in each of two generations.
	maxKnocks = 1 << 15
)

var errOutsider = errors.New("is not in this private group")

// fence keeps a private group's connections to its members. A nil fence lets all through.
type fence struct {
	key [32]byte

	mu          sync.Mutex
	seen, older map[[knockNonce]byte]bool
}

// SetPrivate binds all connections to a private group's key, or to none if it is
// nil. It ends those that are open.
func (e *Endpoint) SetPrivate(key *[32]byte) {
	var next *fence
	if key != nil {
		next = &fence{key: *key, seen: map[[knockNonce]byte]bool{}}
	}
	e.fence.Store(next)
	e.slots.closeAll()
}

func (f *fence) mac(label string, data []byte) []byte {
	h, _ := blake3.NewKeyed(f.key[:]) // the key's size is right
	_, _ = h.Write(append([]byte(label), data...))
	return h.Sum(nil)
}

// knock comes before TLS, whose server would speak to anyone.
func (f *fence) knock(c *Conn) error {
	if f == nil {
		return nil
	}
	var knock [knockSize]byte
	nonce, tag := knock[:knockNonce], knock[knockNonce:]
	if !c.inbound {
		_, _ = rand.Read(nonce) // it never fails
		copy(tag, f.mac("knock", nonce))
		_, err := c.socket.Write(knock[:])
		return err
	}
	if _, err := io.ReadFull(c.socket, knock[:]); err != nil {
		return err
	}
	if subtle.ConstantTimeCompare(tag, f.mac("knock", nonce)[:len(tag)]) != 1 || !f.isNew([knockNonce]byte(nonce)) {
		return errOutsider
	}
	return nil
}

// isNew keeps someone who has overheard a knock from using it again.
func (f *fence) isNew(nonce [knockNonce]byte) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.seen[nonce] || f.older[nonce] {
		return false
	}
	if len(f.seen) == maxKnocks {
		f.older, f.seen = f.seen, map[[knockNonce]byte]bool{}
	}
	f.seen[nonce] = true
	return true
}

// bind has both ends prove the key over this very connection, before any frame.
func (f *fence) bind(c *Conn) error {
	if f == nil {
		return nil
	}
	mine, theirs := f.mac("caller", c.binding), f.mac("called", c.binding)
	if c.inbound {
		mine, theirs = theirs, mine
	}
	if _, err := c.SendFrames(mine); err != nil {
		return err
	}
	got := make([]byte, len(theirs))
	if _, err := io.ReadFull(c.secure, got); err != nil {
		return err
	}
	if subtle.ConstantTimeCompare(got, theirs) != 1 {
		return errOutsider
	}
	return nil
}
