// Package twins remembers the signs that two nodes have one identity, as they do after a
// home has been copied. Such twins count as one box and one node of the DHT, and
// overwrite each other's contact record on Mainline.
package twins

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/shoal/shoal/index"
)

const (
	fact = "twin"
	// Memory is how long a sign of this node's own twin counts.
	Memory = 24 * time.Hour
	// noteEvery keeps a busy twin from filling the log and wearing the disk.
	noteEvery = time.Minute

	// Mend says how to tell twins apart.
	Mend = "run `shoal doctor --new-identity` on the copy, which keeps its shares and shards"
)

// Sign is a reason to think that this node has a twin.
type Sign struct {
	// What is a clause such as "the node at 192.0.2.1 has this home's identity".
	What string
	When time.Time
}

// Record holds the signs that one node has seen. Any number of goroutines may use it.
type Record struct {
	index *index.Index
	log   *slog.Logger

	mu      sync.Mutex
	own     Sign
	members string
}

// Open returns the record of a home.
func Open(x *index.Index, log *slog.Logger) *Record {
	r := &Record{index: x, log: log}
	if stored, err := x.Fact(fact); err == nil {
		_ = json.Unmarshal([]byte(stored), &r.own) // most homes have none
	}
	return r
}

// Forget drops the stored sign, once the home has a new identity.
func Forget(x *index.Index) error { return x.SetFact(fact, "") }

// Met notes that another node has proved that it has this node's key.
func (r *Record) Met(at netip.Addr) {
	r.Note(fmt.Sprintf("the node at %s has this home's identity", at))
}

// Note stores a sign of this node's own twin.
func (r *Record) Note(what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.own.When) < noteEvery {
		return
	}
	r.own = Sign{what, time.Now()}
	r.log.Warn("this home seems to have a copy; "+Mend, "cause", what)
	encoded, _ := json.Marshal(r.own)          // a string and the present time
	_ = r.index.SetFact(fact, string(encoded)) // if it is lost in a restart, the twin is met again
}

// Own returns the latest sign of this node's own twin, and whether it is younger than age.
func (r *Record) Own(age time.Duration) (Sign, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.own, time.Since(r.own.When) < age
}

// SetMembers notes where a visit to the whole group has found other twins, if anywhere.
func (r *Record) SetMembers(addrs []netip.AddrPort) {
	var what string
	if len(addrs) >= 2 {
		what = fmt.Sprintf("the group's members at %s and %s have one identity, and count as one", addrs[0], addrs[1])
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if what != "" && r.members == "" {
		r.log.Warn("a member's home has been copied; "+Mend, "cause", what)
	}
	r.members = what
}

// Members returns a clause about the twins among the group's other members, or "".
func (r *Record) Members() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.members
}
