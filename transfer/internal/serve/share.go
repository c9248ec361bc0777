package serve

import (
	"errors"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/transfer/internal/wire"
)

// shareItems reads a share's blocks, and after them the parts of its manifest,
// for one connection.
type shareItems struct {
	manifest  *blocks.Manifest
	reader    *blocks.Reader
	partial   *Partial // nil for a whole share
	onChanged func()
	onSent    func(bytes int)

	part []byte // the part of the manifest that is being sent
}

func (s *shareItems) Open(item int) (size int, err error) {
	all := s.manifest.Blocks()
	switch s.part = nil; {
	case item < len(all) && (s.partial == nil || s.partial.holds(item)):
		return all[item].Size, nil
	case item >= len(all) && item-len(all) < s.manifest.Parts():
		s.part = s.manifest.Part(item - len(all))
		return len(s.part), nil
	}
	return 0, wire.NotHere
}

func (s *shareItems) ReadAt(p []byte, item, offset int) error {
	if s.part != nil {
		copy(p, s.part[offset:])
		return nil
	}
	err := s.reader.ReadAt(p, item, offset)
	if errors.Is(err, blocks.ErrChanged) {
		s.onChanged()
		return wire.Changed
	}
	if err == nil {
		s.onSent(len(p))
	}
	return err
}

func (s *shareItems) Release() {
	s.part = nil
	s.reader.Close()
}
