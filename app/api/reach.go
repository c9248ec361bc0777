package api

import (
	"context"

	"github.com/shoal/shoal/app/internal/wire"
)

// Path is the way that a connection has come about.
type Path string

// The paths. All but the last are direct connections between the two nodes.
const (
	PathDirect   Path = "direct"
	PathCallback Path = "callback" // the holder was asked to dial the fetcher
	PathPunched  Path = "punched"  // both dialled at once, through their routers
	PathRelayed  Path = "relayed"
)

// Diagnosis says what works on a node, and what to change.
type Diagnosis struct {
	Checks []Check `json:"checks"`
}

// Check is one finding, in plain words.
type Check struct {
	// Name is network, port, router, nat, dht, lan, mainline, disk, identity, index or settings.
	Name   string      `json:"name"`
	Status CheckStatus `json:"status"`
	Detail string      `json:"detail"`
	Advice string      `json:"advice,omitempty"`
}

// CheckStatus says how a check has turned out.
type CheckStatus string

// The outcomes of a check.
const (
	CheckOK      CheckStatus = "ok"
	CheckWarning CheckStatus = "warning"
	CheckFailed  CheckStatus = "failed"
	CheckOff     CheckStatus = "off"
)

// Doctor checks the node's port, router, discovery and disk. It takes a few seconds.
func (c *Client) Doctor(ctx context.Context) (Diagnosis, error) {
	return shortCall[Diagnosis](ctx, c, wire.Doctor, nil)
}
