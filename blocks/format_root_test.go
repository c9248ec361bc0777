package blocks

import (
	"strconv"
	"testing"

	"github.com/shoal/shoal/blocks/internal/chunk"
)

func TestARootThatNoScanCanGiveIsRefused(t *testing.T) {
	const mb29 = 29_000_000
	for name, c := range map[string]struct {
		root  root
		words string // empty if it is taken
	}{
		"one-byte blocks":          {root{size: mb29, entries: 1, blocks: mb29}, "too many"},
		"the shortest blocks":      {root{size: 9*chunk.Min + 1, entries: 1, blocks: 10}, ""},
		"one block more":           {root{size: 9*chunk.Min + 1, entries: 1, blocks: 11}, "too many"},
		"a pack for each file":     {root{folder: true, size: 50, entries: 50, blocks: 50}, ""},
		"more blocks than bytes":   {root{folder: true, size: 49, entries: 50, blocks: 50}, "too many"},
		"a file with many entries": {root{entries: maxEntries}, "single file"},
		"a padded body":            {root{size: 1, entries: 1, blocks: 1, bodySize: maxBody / 2}, "can fill"},
	} {
		t.Run(name, func(t *testing.T) {
			r := c.root
			r.bodySize += r.entries*(minEntrySize+8) + r.blocks*blockRecordSize
			r.pages = make([]Hash, pagesOf(r.bodySize))
			if _, err := NewAssembler(r.id(), r.encode()); c.words == "" {
				ok(t, err)
			} else {
				wantError(t, err, ErrManifest, c.words)
			}
		})
	}
}

func TestTheMostFinelyCutFolderIsTaken(t *testing.T) {
	files := tree{}
	for i := range 4 { // each large file ends the pack before it
		files[strconv.Itoa(i)+"a"], files[strconv.Itoa(i)+"b"] = "x", noise(byte(i), chunk.Min)
	}
	m := scanTree(t, files).manifest
	_, err := receive(m.root, m.body)
	ok(t, err)
}
