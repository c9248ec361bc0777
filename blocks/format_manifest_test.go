package blocks

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/blocks/internal/digest"
)

// receive passes a manifest that was never checked to a fetcher who trusts its ID.
func receive(r root, body string) (*Manifest, error) {
	sent := &Manifest{root: r, body: body, times: make([]int64, r.entries)}
	assembler, err := NewAssembler(r.id(), sent.Root())
	for n := 0; err == nil && n < assembler.Parts(); n++ {
		err = assembler.Put(n, sent.Part(n))
	}
	if err != nil {
		return nil, err
	}
	return assembler.Manifest()
}

func TestUnsafeManifestsAreRefused(t *testing.T) {
	file := func(path string) Entry { return Entry{Path: path, Kind: File} }
	dir := func(path string) Entry { return Entry{Path: path, Kind: Folder} }
	for name, c := range map[string]struct {
		entries []Entry
		blocks  []Block
	}{
		"dot dot":              {entries: []Entry{file("../x")}},
		"dot dot as a folder":  {entries: []Entry{dir(".."), file("../x")}},
		"dot dot inside":       {entries: []Entry{dir("a"), dir("a/.."), file("a/../x")}},
		"absolute":             {entries: []Entry{file("/etc")}},
		"empty path":           {entries: []Entry{file("")}},
		"double slash":         {entries: []Entry{dir("a"), file("a//x")}},
		"NUL":                  {entries: []Entry{file("a\x00")}},
		"twins":                {entries: []Entry{file("a"), file("a")}},
		"out of order":         {entries: []Entry{file("b"), file("a")}},
		"through a symlink":    {entries: []Entry{{Path: "a", Kind: Symlink, Target: "/"}, file("a/x")}},
		"through a file":       {entries: []Entry{file("a"), file("a/x")}},
		"no parent":            {entries: []Entry{file("a/x")}},
		"long path":            {entries: []Entry{file(strings.Repeat("x", maxPath+1))}},
		"unknown kind":         {entries: []Entry{{Path: "a", Kind: 9}}},
		"symlink to nothing":   {entries: []Entry{{Path: "a", Kind: Symlink}}},
		"too few block bytes":  {[]Entry{{Path: "a", Kind: File, Size: 9}}, []Block{{Size: 8}}},
		"too many block bytes": {[]Entry{{Path: "a", Kind: File, Size: 9}}, []Block{{Size: 10}}},
		"empty block":          {[]Entry{file("a")}, []Block{{}}},
		"huge block":           {[]Entry{{Path: "a", Kind: File, Size: MaxBlock + 1}}, []Block{{Size: MaxBlock + 1}}},
		"negative size":        {[]Entry{{Path: "a", Kind: File, Size: 9}, {Path: "b", Kind: File, Size: -1}}, []Block{{Size: 8}}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := receive(encodeBody(true, c.entries, c.blocks))
			wantError(t, err, ErrManifest, "refused")
		})
	}
	_, err := receive(encodeBody(false, []Entry{file("named")}, nil))
	wantError(t, err, ErrManifest, "single file")
}

func TestARootCannotMakeAFetcherAllocate(t *testing.T) {
	for words, r := range map[string]root{
		"4 TiB":            {size: maxSize + 1},
		"2,000,000":        {entries: maxEntries + 1},
		"1 GiB":            {bodySize: maxBody + 1},
		"impossible sizes": {blocks: 1 << 30, bodySize: 10, pages: make([]Hash, 1)},
	} {
		_, err := NewAssembler(r.id(), r.encode())
		wantError(t, err, ErrManifest, words)
	}
	newer := []byte{manifestVersion + 1, 0}
	_, err := NewAssembler(digest.ID.Sum(newer), newer)
	wantError(t, err, ErrManifest, "newer version")
}

func TestAssemblerTakesOnlyTheRightParts(t *testing.T) {
	entries := make([]Entry, 140_000) // several pages, and two of times
	times := make([]int64, len(entries))
	for i := range entries {
		entries[i], times[i] = Entry{Path: "file-" + string(rune(0x10000+i)), Kind: File}, int64(i)-5
	}
	m, err := newManifest(true, entries, nil, times)
	ok(t, err)
	_, err = NewAssembler(ID{1}, m.Root())
	wantError(t, err, ErrMismatch, "")
	assembler, err := NewAssembler(m.ID(), m.Root())
	ok(t, err)
	if len(m.root.pages) < 2 || assembler.Parts() != len(m.root.pages)+2 {
		t.Fatalf("%d pages in %d parts", len(m.root.pages), assembler.Parts())
	}
	for n := assembler.Parts() - 1; n >= 0; n-- {
		spoilt := m.Part(n)
		spoilt[9]++
		wantError(t, assembler.Put(n, spoilt), ErrMismatch, "")
		_, err = assembler.Manifest()
		wantError(t, err, ErrMismatch, "missing")
		ok(t, assembler.Put(n, m.Part(n)))
	}
	got, err := assembler.Manifest()
	ok(t, err)
	if !slices.Equal(got.Entries(), m.Entries()) || !slices.Equal(got.times, times) {
		t.Fatal("the manifest came back changed")
	}
}

func FuzzManifest(f *testing.F) {
	m := scanTree(f, tree{"a/x": "1", "a.sh*": "22", "e/": "", "l": "-> a/x"}).manifest
	f.Add(m.Root()[:22], m.body)
	f.Fuzz(func(t *testing.T, head []byte, body string) {
		if len(head) != 22 || body == "" || len(body) > pageSize {
			return
		}
		page := digest.Page.Sum([]byte(body))
		r, err := decodeRoot(append(binary.BigEndian.AppendUint32(slices.Clone(head[:18]), uint32(len(body))), page[:]...))
		if err != nil {
			return
		}
		if m, err := receive(r, body); err == nil {
			if _, again := encodeBody(r.folder, m.entries, m.blocks); again != body {
				t.Fatal("two encodings stand for one manifest")
			}
		}
	})
}

func FuzzRoot(f *testing.F) {
	source := scanTree(f, tree{"a": "1"})
	f.Add(source.manifest.Root())
	f.Add(source.Salted([32]byte{1}).manifest.Root())
	f.Fuzz(func(t *testing.T, data []byte) {
		assembler, err := NewAssembler(digest.ID.Sum(data), data)
		if err != nil {
			wantError(t, err, ErrManifest, "")
			return
		}
		if !bytes.Equal(assembler.root.encode(), data) || assembler.Size() > maxSize || assembler.Blocks() > maxBody/blockRecordSize {
			t.Fatalf("took %+v", assembler.root)
		}
		for n := range assembler.Parts() {
			if size := assembler.PartSize(n); size < 1 || size > MaxBlock {
				t.Fatalf("part %d has %d bytes", n, size)
			}
		}
		if _, err := assembler.Manifest(); err == nil && assembler.Parts() > 0 {
			t.Fatal("a manifest came without its parts")
		}
	})
}

func FuzzTimes(f *testing.F) {
	m := scanTree(f, tree{"a": "1", "b/": ""}).manifest
	f.Add(m.Part(1)[:2*timeSize])
	f.Fuzz(func(t *testing.T, times []byte) {
		assembler, err := NewAssembler(m.ID(), m.Root())
		ok(t, errors.Join(err, assembler.Put(0, m.Part(0))))
		sum := digest.Times.Sum(times)
		part := slices.Concat(times, sum[:])
		if err := assembler.Put(1, part); len(times) != 2*timeSize {
			wantError(t, err, ErrMismatch, "")
			return
		}
		if got, err := assembler.Manifest(); err != nil || got.ID() != m.ID() || !bytes.Equal(got.Part(1), part) {
			t.Fatalf("the times %x did not come back: %v", times, err)
		}
	})
}
