package swarm

import (
	"errors"
	"math/rand/v2"
	"net/netip"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/pick"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// initWork sets up the work from a verified root, unless that has been done.
func (s *Swarm) initWork(assembler *blocks.Assembler) {
	if s.work.picker == nil {
		s.work.assembler = assembler
		s.work.picker = pick.New(s.work.items(), s.work.size, rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())))
	}
}

func (w *work) items() int { return w.assembler.Blocks() + w.assembler.Parts() }

func (w *work) size(item int) int {
	if part := item - w.assembler.Blocks(); part >= 0 {
		return w.assembler.PartSize(part)
	}
	return w.manifest.Blocks()[item].Size
}

// Manifest fetches the share's manifest.
func (s *Swarm) Manifest() (*blocks.Manifest, error) {
	if err := s.waitUntilDone(); err != nil { // for the root
		return nil, err
	}
	var assembler *blocks.Assembler
	err := s.call(func() {
		assembler = s.work.assembler
		for item := assembler.Blocks(); item < s.work.items(); item++ {
			s.work.picker.Want(item)
		}
		s.requestFromAll()
	})
	if err == nil {
		err = s.waitUntilDone()
	}
	if err != nil {
		return nil, err
	}
	return assembler.Manifest()
}

// setDestination says where the blocks of a manifest go.
func (s *Swarm) setDestination(m *blocks.Manifest, put func(n int, data []byte) error) error {
	assembler, err := blocks.NewAssembler(s.config.ID, m.Root())
	if err != nil {
		return err
	}
	return s.call(func() {
		s.initWork(assembler)
		s.work.manifest, s.work.put = m, put
	})
}

func (s *Swarm) want(items ...int) {
	s.post(func() {
		for _, item := range items {
			s.work.picker.Want(item)
		}
		s.requestFromAll()
	})
}

// Fetch gets the blocks that w lacks, and meanwhile serves those that it has.
func (s *Swarm) Fetch(m *blocks.Manifest, w *blocks.Writer) error {
	// The server calls onPeer with its lock held, so onPeer may not wait for the loop.
	onPeer := func(addr netip.AddrPort) {
		select {
		case s.events <- func() { s.addCandidate(ask.At(addr)) }:
		default:
		}
	}
	offer := s.config.Server.Offer(m, w, onPeer, func() []netip.AddrPort { return s.status.Load().addrs })
	defer s.config.Server.Withdraw(offer)
	err := s.setDestination(m, func(n int, data []byte) error {
		err := w.Put(n, data)
		if err == nil && w.Holds(n) {
			offer.Add(n)
		}
		return err
	})
	if err != nil {
		return err
	}
	s.post(func() {
		s.work.serving = true
		for _, h := range s.holders {
			s.announceServing(h)
		}
	})
	s.want(w.Missing()...)
	return s.waitUntilDone()
}

func (s *Swarm) announceServing(h *holder) {
	if s.work.serving {
		h.source.Send(wire.Serving{Port: s.config.Endpoint.Port()})
	}
}

func (s *Swarm) requestFromAll() {
	for _, h := range s.holders {
		s.requestMore(h)
	}
}

// requestMore asks a holder for as much as its window allows.
func (s *Swarm) requestMore(h *holder) {
	if h.gone {
		return
	}
	var requests []ask.Request
	for _, item := range s.work.picker.Fill(h.pick) {
		store := s.work.put
		if assembler := s.work.assembler; item >= assembler.Blocks() {
			store = func(item int, data []byte) error { return assembler.Put(item-assembler.Blocks(), data) }
		}
		requests = append(requests, ask.Request{Item: item, Size: s.work.size(item), Done: func(data *ask.Buffer, err error) {
			if err != nil {
				s.post(func() { s.onRefused(h, item, err) })
			} else {
				s.verify(h, item, data, store)
			}
		}})
	}
	if len(requests) > 0 {
		h.source.Get(requests...)
	}
}

// verify runs on a holder's goroutine, and hands an item to a worker. While all
// workers are busy it waits, which slows the holder and bounds the memory.
func (s *Swarm) verify(h *holder, item int, data *ask.Buffer, store func(int, []byte) error) {
	s.post(func() {
		s.work.picker.Answered(h.pick, item)
		s.requestMore(h)
	})
	s.verifiers <- struct{}{}
	s.running.Go(func() {
		size, err := len(data.Bytes), store(item, data.Bytes)
		data.Release()
		<-s.verifiers
		s.post(func() { s.onStored(h, item, size, err) })
	})
}

func (s *Swarm) onStored(h *holder, item, size int, err error) {
	picker := s.work.picker
	switch {
	case errors.Is(err, blocks.ErrMismatch):
		s.drop(h, errCorrupt)
		picker.Retry(item)
		s.requestFromAll()
	case err != nil:
		s.fail(err)
	case picker.Wants(item):
		for _, slower := range picker.Done(item) {
			s.holders[slower].source.Cancel(item)
		}
		s.watchdog.verified()
		if item < s.work.assembler.Blocks() {
			s.totals.add(h, size)
		}
	}
}

func (s *Swarm) onRefused(h *holder, item int, reason error) {
	if h.gone {
		return
	}
	picker := s.work.picker
	if errors.Is(reason, blocks.ErrMismatch) {
		s.drop(h, errCorrupt)
		s.requestFromAll()
		return
	}
	picker.Answered(h.pick, item)
	if picker.Wants(item) { // otherwise this side has cancelled it
		picker.Lost(h.pick, item)
		h.refusal = reason
	}
	picker.Retry(item)
	s.requestFromAll()
}
