package fetch

import (
	"errors"
	"fmt"

	"github.com/shoal/shoal/blocks"
)

// ErrFalseClaim marks a share that is not what its link, search entry or checksum has claimed.
var ErrFalseClaim = errors.New("whoever published it has made a false claim")

// CheckManifest compares a manifest with what was claimed, before any download.
func (r Request) CheckManifest(m *blocks.Manifest) error {
	if r.Checksum != nil && m.IsFolder() {
		return fmt.Errorf("refused: it is a folder, and not a file; %w", ErrFalseClaim)
	}
	if r.Size == nil {
		return nil
	}
	picked, err := m.Select(r.Globs(), NameOf(r.Link))
	if err != nil {
		return fmt.Errorf("refused: the share holds no such file; %w", ErrFalseClaim)
	}
	var size int64
	for i, e := range m.Entries() {
		if picked[i] {
			size += e.Size
		}
	}
	return CheckSize(*r.Size, size)
}

// CheckSize refuses a size other than the one that was claimed.
func CheckSize(claimed, size int64) error {
	if claimed != size {
		return fmt.Errorf("refused: it has a false size, %d bytes where the share holds %d; %w", claimed, size, ErrFalseClaim)
	}
	return nil
}
