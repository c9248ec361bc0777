//go:build system && linux

package system

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

var keep = flag.String("keep", "", "add testdata/homes/`NAME`.tar.gz, with homes that the built program has made")

// An index names files by their whole paths, so the homes always lie here, in the
// sandbox's own mounts. Links and the invite name these ports.
const keptRoot = "/mnt"

var keptPorts = map[string]string{"laptop": "7001", "friend": "7002", "box1": "7003", "box2": "7004", "box3": "7005"}

// keptFacts is what a user of that release would have had outside the homes.
type keptFacts struct {
	Invite                     string
	Public, Scattered, Partial string // links
	NodeID                     string
}

// kept is one release's homes and files.
type kept struct{ *bed }

func (k kept) path(elem ...string) string { return filepath.Join(keptRoot, filepath.Join(elem...)) }

func (k kept) open(name string) *rig.Node {
	n := k.rig.Node(name, lab.Loopback{})
	n.Home = k.path(name)
	n.Setenv("listen", "127.0.0.1:"+keptPorts[name])
	return n
}

func (k kept) write(name, phrase string, size int) {
	k.check(tree.Write(k.path("files", name), strings.NewReader(strings.Repeat(phrase, size/len(phrase)))))
}

func (k kept) run(n *rig.Node, args ...string) { k.check(n.Run(k.ctx, args...).Err()) }

func (k kept) make(archive string) {
	k.write("heron songs/dawn.txt", "at dawn ", 3000)
	k.write("heron songs/more/dusk.txt", "at dusk ", 500)
	k.write("ledger.txt", "one fish, ", 9000)
	k.write("films/first.bin", "the first film ", 2<<20)
	k.write("films/second.bin", "the second film ", 2<<20)

	var facts keptFacts
	var err error
	laptop := k.serve(k.open("laptop"))
	facts.Invite, err = laptop.CreateGroup(k.ctx, "--private")
	k.check(err)
	for _, name := range []string{"box1", "box2", "box3"} {
		box := k.serve(k.open(name))
		k.run(box, "config", "set", "store", "1GB")
		k.run(box, "group", "join", facts.Invite)
	}
	facts.NodeID = k.status(laptop).NodeID
	facts.Public = k.share(laptop, k.path("files", "heron songs"), "--public").Link
	facts.Scattered = k.share(laptop, k.path("files", "ledger.txt"), "--scatter=2/3").Link
	facts.Partial = k.share(laptop, k.path("files", "films")).Link

	friend := k.serve(k.open("friend"))
	k.run(friend, "group", "join", facts.Invite)
	k.check(os.Rename(k.path("files", "films", "second.bin"), k.path("away")))
	k.wantExit(friend.Run(k.ctx, "fetch", "--timeout", "3s", "-o", k.path("downloads"), facts.Partial), exitUnavailable)
	k.check(os.Rename(k.path("away"), k.path("files", "films", "second.bin")))
	k.run(laptop, "verify")

	// Killed, so that the index's log is among what has to open.
	for _, n := range k.rig.Nodes() {
		n.Kill()
	}
	text, err := json.MarshalIndent(facts, "", "\t")
	k.check(err)
	k.check(os.WriteFile(k.path("facts.json"), text, 0o644))
	k.check(exec.Command("tar", "--sparse", "--exclude", "index.db-spare", "-C", keptRoot, "-czf", archive, ".").Run())
}

func (k kept) verify(archive string) {
	k.check(exec.Command("tar", "-C", keptRoot, "-xzf", archive).Run())
	var facts keptFacts
	text, err := os.ReadFile(k.path("facts.json"))
	k.check(err)
	k.check(json.Unmarshal(text, &facts))

	// The shards serve a newcomer with the old invite, while the sender and a box are away.
	boxes := []*rig.Node{k.serve(k.open("box1")), k.serve(k.open("box3"))}
	newcomer := k.serve(k.node("newcomer"))
	k.run(newcomer, "group", "join", facts.Invite)
	k.fetch(newcomer, facts.Scattered, k.path("files", "ledger.txt"))
	k.wantExit(boxes[0].Run(k.ctx, "config", "get", "store"), 0, "1GB")

	laptop := k.serve(k.open("laptop"))
	k.serve(k.open("box2"))
	if id, shares := k.status(laptop).NodeID, k.list(laptop).Shares; id != facts.NodeID || len(shares) != 3 {
		k.Fatalf("the laptop is node %s, with the shares %+v", id, shares)
	}
	k.run(laptop, "verify")
	k.awaitShards(laptop, facts.Scattered, 3)
	k.fetch(newcomer, facts.Public, k.path("files", "heron songs"))
	k.await("the public share to be found", func() bool {
		found, err := newcomer.Search(k.ctx, "heron")
		k.check(err)
		return slices.ContainsFunc(found, func(r api.SearchResult) bool { return r.Name == "heron songs" })
	})

	friend := k.serve(k.open("friend"))
	if downloads := k.list(friend).Downloads; len(downloads) != 1 {
		k.Fatalf("the friend has the downloads %+v", downloads)
	}
	resumed, err := rig.Decode[api.FetchResult](friend.Run(k.ctx, "fetch", "--json", "-o", k.path("downloads"), facts.Partial))
	k.check(err)
	k.check(tree.Compare(k.path("files", "films"), string(resumed.Path)))
	if resumed.ReusedBytes < tree.MiB || len(k.partials(k.path("downloads"))) > 0 {
		k.Errorf("the partial download was not taken up: %+v", resumed)
	}

	// Only the same owner can free the shards.
	k.run(laptop, "remove", facts.Scattered)
	k.await("the shards to be freed", func() bool { return len(k.holding(boxes)) == 0 })
}

func TestHomesOfEveryReleaseOpenWhole(t *testing.T) {
	b := newBed(t)
	afresh := func(step func(kept, string), archive string) {
		b.check(unix.Mount("kept", keptRoot, "tmpfs", 0, ""))
		step(kept{b}, archive)
		b.check(b.rig.Halt())
		b.check(unix.Unmount(keptRoot, 0))
	}
	if *keep != "" {
		archive := filepath.Join("testdata", "homes", *keep+".tar.gz")
		if exists(archive) {
			t.Fatalf("%s is there already, and must never change", archive)
		}
		afresh(kept.make, archive)
	}
	archives, err := filepath.Glob("testdata/homes/*.tar.gz")
	if b.check(err); len(archives) == 0 {
		t.Fatal("there are no homes")
	}
	for _, archive := range archives {
		t.Log(archive)
		afresh(kept.verify, archive)
	}
}
