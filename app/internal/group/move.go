package group

import (
	"fmt"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
)

// checkMove says why the node may not go from its group to another, if it may not.
func checkMove(from, to blocks.Invite, wanted bool) error {
	const leave = "leave it with `shoal group leave`, or use another home"
	var rest string
	switch {
	case from.Secret == to.Secret:
		rest = ", and this invite to it has been altered; ask for it again"
	case from.Private && !to.Private:
		rest = ", which is private, and cannot take its shares and shards to one that is not; " + leave
	case !from.Private && to.Private:
		rest = ", and cannot move to a private one, in which its links would not work; " + leave
	case !wanted:
		rest = "; add --move to take its shares and shards to the new group, " + leave
	default:
		return nil
	}
	return &api.Error{Code: api.CodeFailed, Message: fmt.Sprintf("this home is in the group %s already%s", from.Name, rest)}
}

// doubtBoxes keeps the old group's boxes as addresses that the node has only heard of. Those
// that move too are found there, whenever they do, and the others are forgotten in time.
func (g *Group) doubtBoxes(private bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for addr := range g.boxes {
		if private && isContact(addr) { // a node has another contact in each private group
			delete(g.boxes, addr)
		} else {
			g.boxes[addr] = time.Now().Add(-passOnFor)
		}
	}
	g.saveBoxes()
}
