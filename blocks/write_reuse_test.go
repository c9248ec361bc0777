package blocks

import (
	"fmt"
	"testing"
)

// wholeBlocks returns the content of a large file whose last block is not short.
func wholeBlocks(t *testing.T, seed byte) string {
	t.Helper()
	content := noise(seed, 3*MaxBlock)
	return content[:scanFile(t, content).manifest.blocks[2].offset]
}

// guessesAt returns a stranger's share, which lists wrong guesses and then the blocks of m.
func guessesAt(t *testing.T, m *Manifest) *Manifest {
	t.Helper()
	var list []Block
	for i := range 100 {
		guess := fmt.Appendf(nil, "pin=%04d", i)
		list = append(list, Block{Hash: hashBlock(guess), Size: len(guess)})
	}
	list = append(list, m.blocks...)
	entries := make([]Entry, len(list))
	for i, block := range list {
		entries[i] = Entry{Path: fmt.Sprintf("%04d", i), Kind: File, Size: int64(block.Size)}
	}
	guesses, err := receive(encodeBody(true, entries, list))
	ok(t, err)
	return guesses
}

func TestAStrangersGuessesAreAllAskedFor(t *testing.T) {
	large := wholeBlocks(t, 1)
	for name, c := range map[string]struct {
		mine   *Source
		reused int
	}{
		"a small salted share":      {scanFile(t, "pin=4711").Salted([32]byte{1}), 0},
		"a large salted share":      {scanFile(t, large).Salted([32]byte{1}), 0},
		"a small file":              {scanTree(t, tree{"large": large, "pin": "pin=4711"}), len(large)},
		"large packs":               {scanTree(t, manyFiles(200)), 0},
		"a file of under 1 MiB":     {scanTree(t, tree{"form": noise(2, guessableUnder-1), "large": large}), len(large)},
		"a large file's last bytes": {scanFile(t, large+"pin=4711"), len(large)},
	} {
		partial, _ := interrupted(t, c.mine, into(t), 0)
		for from, reuse := range map[string]func(*Writer) error{
			"shared":     func(w *Writer) error { return w.Reuse(t.Context(), c.mine) },
			"unfinished": func(w *Writer) error { return w.ReusePartial(t.Context(), c.mine.manifest, partial) },
		} {
			t.Run(name+", "+from, func(t *testing.T) {
				w := open(t, &Source{manifest: guessesAt(t, c.mine.manifest)}, into(t))
				ok(t, reuse(w))
				if _, _, reused := w.Bytes(); reused != int64(c.reused) {
					t.Errorf("%d bytes were reused, want %d", reused, c.reused)
				}
				same := open(t, c.mine, into(t))
				if ok(t, reuse(same)); len(same.Missing()) > 0 {
					t.Errorf("the share itself still lacks the blocks %v", same.Missing())
				}
			})
		}
	}
}
