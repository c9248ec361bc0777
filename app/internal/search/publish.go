// Package search keeps the DHT's index of public shares, which goes by the words of
// their names or by checksum. docs/search.md gives the rules.
package search

import (
	"cmp"
	"context"
	"hash"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/app/internal/records"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/index"
)

// What one share may put into the keyword index.
const (
	maxTitleWords = 32
	maxFiles      = 1000
	maxEntries    = 4000
)

// keywords returns the words that are worth a key, the longest and so likely the rarest first.
func keywords(words []string) []string {
	words = slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !index.IsKeyword(word) })
	// A character of a script without spaces says about as much as its bytes' worth of letters.
	slices.SortStableFunc(words, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	return words
}

// Describe returns the entry of a share itself.
func Describe(source *blocks.Source, name string) records.Entry {
	m := source.Manifest()
	return records.Entry{ID: m.ID(), Name: name, ShareSize: m.Size(), Size: m.Size(), Folder: m.IsFolder(), Executable: source.Executable()}
}

// inside returns the entries of the files in a share.
func inside(share records.Entry, m *blocks.Manifest) (files []records.Entry) {
	for _, e := range m.Entries() {
		if share.Folder && e.Kind.IsFile() {
			file := share
			file.Path, file.Size = e.Path, e.Size
			files = append(files, file)
		}
	}
	return files
}

// Keywords returns the records that file a share under the words of its name and
// of its largest files' names. It also returns how many files are left out.
func Keywords(share records.Entry, m *blocks.Manifest) (published []dht.Entry, omitted int) {
	files := inside(share, m)
	total := len(files)
	files = slices.DeleteFunc(files, func(e records.Entry) bool { return len(e.Name)+1+len(e.Path) > records.MaxText })
	slices.SortStableFunc(files, func(a, b records.Entry) int { return cmp.Compare(b.Size, a.Size) })
	own := keywords(index.Words(share.Name))
	for _, word := range own[:min(len(own), maxTitleWords)] {
		published = append(published, share.Record(word))
	}
	var chosen []records.Entry
	var words [][]string
	for _, file := range files {
		if some := keywords(index.Words(file.Title())); len(some) > 0 && len(chosen) < maxFiles {
			chosen, words = append(chosen, file), append(words, some)
		}
	}
	// Every file gets its longest word before any gets its second.
	for round := range maxTitleWords {
		for i, file := range chosen {
			if round < len(words[i]) && len(published) < maxEntries {
				published = append(published, file.Record(words[i][round]))
			}
		}
	}
	return published, total - len(chosen)
}

// Aliases reads a single file once more, and returns the records that file it
// under its plain checksums. Done counts the bytes.
func Aliases(ctx context.Context, share records.Entry, source *blocks.Source, done *atomic.Int64) (published []dht.Entry, err error) {
	hashes := make([]hash.Hash, len(records.Algorithms))
	for i, algorithm := range records.Algorithms {
		hashes[i] = algorithm.New()
	}
	reader, buf := source.Reader(), make([]byte, min(share.Size, blocks.MaxBlock))
	defer reader.Close()
	for n, block := range source.Manifest().Blocks() {
		if err := cmp.Or(ctx.Err(), reader.ReadAt(buf[:block.Size], n, 0)); err != nil {
			return nil, err
		}
		var hashing sync.WaitGroup
		for _, h := range hashes {
			hashing.Go(func() { _, _ = h.Write(buf[:block.Size]) }) // a hash cannot fail
		}
		hashing.Wait()
		done.Add(int64(block.Size))
	}
	for i, algorithm := range records.Algorithms {
		published = append(published, records.Checksum{Algorithm: algorithm, Sum: hashes[i].Sum(nil)}.Record(share))
	}
	return published, nil
}
