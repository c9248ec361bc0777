package node

import (
	"fmt"
	"slices"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/twins"
)

// twinNews is how long after a sign of a twin all commands tell of it. The doctor does for longer.
const twinNews = 2 * time.Minute

// Warnings returns what the node has mended at its start, and the twins that it has just met.
func (n *Node) Warnings() []api.Warning {
	warnings := slices.Clone(n.mended)
	warnOfTwin := func(what string) {
		warnings = append(warnings, api.Warning{Kind: api.WarningTwin, Message: fmt.Sprintf("A home seems to have been copied: %s. To mend that, %s.", what, twins.Mend)})
	}
	if sign, ok := n.network.Twins.Own(twinNews); ok {
		warnOfTwin(sign.What)
	}
	if what := n.network.Twins.Members(); what != "" {
		warnOfTwin(what)
	}
	return warnings
}
