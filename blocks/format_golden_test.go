package blocks

import (
	"crypto/ed25519"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/zeebo/blake3"
)

var update = flag.Bool("update", false, "rewrite the golden vectors, which breaks every link ever made")

// pattern is the first size bytes of BLAKE3's extended output for no input,
// which any implementation can reproduce.
func pattern(size int) string {
	data := make([]byte, size)
	_, _ = blake3.New().Digest().Read(data)
	return string(data)
}

func TestGoldenVectors(t *testing.T) {
	packs := tree{}
	for i := range 40 {
		packs[fmt.Sprintf("d/%02d", i)] = pattern(100_000 + i)
	}
	hello := scanFile(t, "hello\n")
	var out strings.Builder
	for _, c := range []struct {
		name   string
		source *Source
		body   bool
	}{
		{"an empty file", scanFile(t, ""), true},
		{"an empty folder", scanTree(t, tree{}), true},
		{`a file that holds "hello\n"`, hello, true},
		{"the same, salted with a secret of zeros", hello.Salted([32]byte{}), false},
		{"a file of pattern(8 MiB)", scanFile(t, pattern(8<<20)), false},
		{`a folder: a/x holds "1", a.sh is executable and holds "22", e is empty, l is a symlink to a/x`,
			scanTree(t, tree{"a/x": "1", "a.sh*": "22", "e/": "", "l": "-> a/x"}), true},
		{"a folder: d/00 to d/39 hold pattern(100000) to pattern(100039)", scanTree(t, packs), false},
	} {
		m := c.source.Manifest()
		fmt.Fprintf(&out, "# %s\nroot %x\n", c.name, m.Root())
		if c.body {
			fmt.Fprintf(&out, "body %x\n", m.body)
		}
		for _, block := range m.Blocks() {
			fmt.Fprintf(&out, "block %d %x\n", block.Size, block.Hash)
		}
		fmt.Fprintf(&out, "id %s\npublic %x\nkey %s\n\n", m.ID(), m.ID().SigningKey().Public().(ed25519.PublicKey), m.ID().Key())
	}
	id := hello.Manifest().ID()
	fmt.Fprintf(&out, "# links to the file that holds \"hello\\n\": bare; then executable, of size 6, with three addresses and a name\n%s\n%s\n", Link{ID: id},
		Link{ID: id, Name: "café 1.txt", Executable: true, Size: new(int64(6)), Addrs: []Addr{{"192.0.2.1", 7462}, {"2001:db8::1", 1}, {"box.example", 65535}}})
	checkGolden(t, "testdata/vectors.txt", out.String())
}

func checkGolden(t *testing.T, path, got string) {
	t.Helper()
	if *update {
		ok(t, os.WriteFile(path, []byte(got), 0o644))
	}
	want, err := os.ReadFile(path)
	ok(t, err)
	if got != string(want) {
		t.Fatalf("the format has changed; %s should hold:\n%s", path, got)
	}
}
