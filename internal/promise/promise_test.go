package promise

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoal/shoal/dht/sim"
	"github.com/shoal/shoal/ui/cli"
)

const (
	promisedPath = "testdata/promised.txt"
	// programVariable has the test binary act as one of the programs.
	programVariable = "PROMISE_PROGRAM"
)

var (
	add      = flag.Bool("add", false, "promise what is new")
	checkout = os.DirFS("../..")
)

func TestMain(m *testing.M) {
	switch os.Getenv(programVariable) {
	case "shoal":
		os.Exit(cli.Main())
	case "shoal-sim":
		os.Exit(sim.Main(os.Args[1:], os.Stdout, os.Stderr))
	}
	os.Exit(m.Run())
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

func without(all, taken []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(line string) bool { return slices.Contains(taken, line) })
}

func TestPromisesAreKept(t *testing.T) {
	text, err := os.ReadFile(promisedPath)
	if err != nil {
		t.Fatal(err)
	}
	promised := lines(string(text))
	offered := slices.Concat(declared(t, checkout), commands(t, "shoal"), commands(t, "shoal-sim"), vectors(t))
	slices.Sort(offered)
	offered = slices.Compact(offered)
	if gone := without(promised, offered); len(gone) > 0 {
		t.Errorf("these were released, and have gone or changed:\n%s", strings.Join(gone, "\n"))
	}
	switch fresh := without(offered, promised); {
	case *add:
		all := slices.Sorted(slices.Values(append(promised, fresh...)))
		if err := os.WriteFile(promisedPath, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	case len(fresh) > 0:
		t.Errorf("these are new; if they are to stay for good, run `go test ./internal/promise -add`:\n%s", strings.Join(fresh, "\n"))
	}
}

// commands lists a command, its flags and all below it, as shell completion sees them.
func commands(t *testing.T, program string, path ...string) []string {
	complete := func(start string) (words []string) {
		cmd := exec.Command(os.Args[0], slices.Concat([]string{"__completeNoDesc"}, path, []string{start})...)
		cmd.Env = append(os.Environ(), programVariable+"="+program, "SHOAL_HOME="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("completing %s %s: %v", program, path, err)
		}
		return slices.DeleteFunc(lines(string(out)), func(word string) bool { return strings.HasPrefix(word, ":") })
	}
	name := strings.Join(append([]string{"command", program}, path...), " ")
	found := []string{name + ": exists"}
	for _, flag := range complete("-") {
		found = append(found, name+": "+flag)
	}
	// Further down, the words are values and not commands.
	if len(path) == 0 || len(path) == 1 && (path[0] == "group" || path[0] == "config") {
		for _, sub := range complete("") {
			found = append(found, commands(t, program, append(slices.Clone(path), sub)...)...)
		}
	}
	return found
}

// vectors has a digest of each line of the golden files, so that rewriting one shows.
func vectors(t *testing.T) (found []string) {
	for _, path := range []string{
		"blocks/testdata/vectors.txt", "blocks/testdata/invite.txt", "blocks/shard/testdata/vectors.txt",
		"index/testdata/words.txt", "dht/internal/wire/testdata/vectors.txt", "transfer/internal/wire/testdata/vectors.txt",
		"app/internal/network/calling/internal/message/testdata/vectors.txt", "transfer/internal/peer/testdata/contact.txt",
	} {
		text, err := fs.ReadFile(checkout, path)
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range lines(string(text)) {
			if sum := sha256.Sum256([]byte(line)); !strings.HasPrefix(line, "#") {
				found = append(found, fmt.Sprintf("vector %s: %.16q %x", filepath.ToSlash(path), line, sum[:6]))
			}
		}
	}
	return found
}
