package box

import (
	"fmt"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/wire"
)

func (h Host) receiveShard(conn *peer.Conn, m wire.Put) error {
	plan, err := shard.ParsePlan(m.Plan)
	if err != nil || len(m.Key) != len(blocks.Key{}) || m.Size <= 0 {
		return wire.Invalid
	}
	offer := Offer{From: conn.Node(), Key: blocks.Key(m.Key), Plan: plan, Index: int(m.Index), Size: m.Size}
	arrival, err := h.Vault.Receive(conn.Context(), offer, conn.Close)
	if err != nil {
		return err
	}
	defer arrival.Close()
	conn.Admit(offer.Key, peer.Download)
	if err := conn.Send(wire.Accepted{Offset: arrival.Size()}); err != nil {
		return err
	}
	commit, err := copyShard(conn, arrival, offer.Size)
	if err != nil {
		return err
	}
	head, err := shard.ParseHead(commit.Head)
	if err != nil || head.Plan != plan || blocks.KeyOf(head.Share) != offer.Key || offer.Index >= head.Code.N {
		return wire.Invalid
	}
	if err := arrival.Commit(conn.Context(), head); err != nil {
		return err
	}
	return conn.Send(wire.Done{})
}

// copyShard writes data to the arrival until the Commit that follows a shard of that size.
func copyShard(conn *peer.Conn, arrival Arrival, size int64) (wire.Commit, error) {
	frame := wire.NewDataFrame()
	defer frame.Release()
	for {
		conn.SetReadTimeout(callerTimeout)
		left := max(size-arrival.Size(), 0)
		switch kind, err := conn.Frames.Next(); {
		case err != nil:
			return wire.Commit{}, err
		case kind == wire.TypeCommit && left == 0:
			return wire.Decode[wire.Commit](conn.Frames)
		case kind != wire.TypeData:
			return wire.Commit{}, fmt.Errorf("%w: a frame of type %d came in the middle of a shard", wire.ErrProtocol, kind)
		}
		n, err := conn.Frames.AnyData(frame.Payload()[:min(wire.MaxData, left)])
		if err == nil {
			_, err = arrival.Write(frame.Payload()[:n])
		}
		if err != nil {
			return wire.Commit{}, err
		}
	}
}
