package discovery

import (
	"encoding/json"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/shoal/shoal/index"
)

const mainlineNodesFact = "mainline nodes"

// nodeMemory keeps good nodes of the Mainline DHT from one run to the next.
type nodeMemory struct {
	index   *index.Index
	routers []string
	logger  *slog.Logger
}

// rememberedNodes is the fact. Other routers may lead to another DHT, so it holds only for the same ones.
type rememberedNodes struct {
	Routers []string
	Nodes   []netip.AddrPort
}

// load returns no nodes if they cannot be read, since the routers will do.
func (m nodeMemory) load() []netip.AddrPort {
	var remembered rememberedNodes
	text, err := m.index.Fact(mainlineNodesFact)
	if err != nil || json.Unmarshal([]byte(text), &remembered) != nil || !slices.Equal(remembered.Routers, m.routers) {
		return nil
	}
	return remembered.Nodes
}

func (m nodeMemory) save(nodes []netip.AddrPort) {
	text, err := json.Marshal(rememberedNodes{m.routers, nodes})
	if err == nil {
		err = m.index.SetFact(mainlineNodesFact, string(text))
	}
	if err != nil {
		m.logger.Warn("the nodes of the Mainline DHT cannot be remembered", "cause", err)
	}
}
