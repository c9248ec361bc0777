package blocks

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/disk"
)

const sourceVersion = 1

// State encodes the paths and stamps of the files, for OpenSource.
func (s *Source) State() []byte {
	s.mu.RLock()
	defer s.mu.RUnlock()
	out := append(make([]byte, 0, 256+24*len(s.stamps)), sourceVersion, 0)
	if s.executable {
		out[1] = 1
	}
	out = binary.BigEndian.AppendUint32(out, uint32(len(s.place.paths)))
	for _, path := range s.place.paths {
		out = codec.AppendText(out, path)
	}
	out = binary.BigEndian.AppendUint32(out, uint32(len(s.place.renamed)))
	for _, entry := range slices.Sorted(maps.Keys(s.place.renamed)) {
		out = codec.AppendText(binary.BigEndian.AppendUint32(out, uint32(entry)), s.place.renamed[entry])
	}
	for _, stamp := range s.stamps {
		for _, field := range []int64{stamp.Size, stamp.Modified, stamp.Changed} {
			out = binary.BigEndian.AppendUint64(out, uint64(field))
		}
	}
	return out
}

// OpenSource brings back a source from its manifest and State, reading no file.
func OpenSource(m *Manifest, state []byte) (*Source, error) {
	in := codec.Decoder{Rest: string(state)}
	version := in.Byte()
	s := &Source{manifest: m, executable: in.Byte() == 1, stamps: make([]disk.Stamp, len(m.entries))}
	// The texts are copied, or they would keep all of the state in memory.
	for n := in.Uint32(); n > 0 && !in.Short; n-- {
		s.place.paths = append(s.place.paths, strings.Clone(in.Text()))
	}
	s.place.renamed = map[int]string{}
	for n := in.Uint32(); n > 0 && !in.Short; n-- {
		entry := in.Uint32()
		s.place.renamed[entry] = strings.Clone(in.Text())
	}
	for i := range s.stamps {
		s.stamps[i] = disk.Stamp{Size: in.Int64(), Modified: in.Int64(), Changed: in.Int64()}
	}
	if version != sourceVersion || in.Short || in.Rest != "" || len(s.place.paths) == 0 {
		return nil, errors.New("the saved record of where the share's files are is damaged; share them again")
	}
	return s, nil
}
