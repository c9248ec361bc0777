package box

import (
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func encodeAll[T, Wire any](all []T, encode func(T) Wire) []Wire {
	out := make([]Wire, len(all))
	for i, item := range all {
		out[i] = encode(item)
	}
	return out
}

// parseAll leaves out what is malformed or not signed.
func parseAll[Wire, T any](all []Wire, parse func(Wire) (T, error)) (out []T) {
	for _, raw := range all[:min(len(all), maxPerFrame)] {
		if item, err := parse(raw); err == nil {
			out = append(out, item)
		}
	}
	return out
}

func (i Introduction) encode() wire.Introduce {
	return wire.Introduce{Self: blocks.AppendAddrs(nil, i.Self), Boxes: blocks.AppendAddrs(nil, i.Boxes)}
}

func decodeIntroduction(m wire.Introduce) (i Introduction) {
	i.Self, _ = blocks.ParseAddrs(m.Self) // a malformed list counts as empty
	i.Boxes, _ = blocks.ParseAddrs(m.Boxes)
	return i
}

func encodeHeld(h serve.Held) wire.Holding {
	holding := wire.Holding{Plan: h.Plan.Bytes(), Index: uint8(h.Index), State: uint8(h.State), Original: h.Original}
	if h.Whole() {
		holding.Name = h.Name[:]
	}
	return holding
}

func parseHeld(m wire.Holding) (serve.Held, error) {
	plan, err := shard.ParsePlan(m.Plan)
	h := serve.Held{Plan: plan, Index: int(m.Index), State: serve.State(m.State), Original: m.Original}
	copy(h.Name[:], m.Name)
	return h, err
}
