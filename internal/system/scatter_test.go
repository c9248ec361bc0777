//go:build system && linux

package system

import (
	"bytes"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// family serves a sender and the boxes of its group.
func (b *bed) family(count int, settings ...string) (sender *rig.Node, boxes []*rig.Node) {
	b.Helper()
	sender = b.serve(b.node("sender"))
	boxes, err := b.rig.Boxes(b.ctx, sender, lab.Loopback{}, count, settings...)
	b.check(err)
	return sender, boxes
}

func (b *bed) shardFiles(box *rig.Node) []string {
	b.Helper()
	files, err := filepath.Glob(filepath.Join(box.Home, "shards", "*"))
	b.check(err)
	return files
}

// holding returns the running boxes that have a shard.
func (b *bed) holding(boxes []*rig.Node) []*rig.Node {
	return slices.DeleteFunc(slices.Clone(boxes), func(box *rig.Node) bool { return box.Server().Ended() || len(b.shardFiles(box)) == 0 })
}

func (b *bed) await(what string, done func() bool) {
	b.Helper()
	b.check(rig.Poll(b.ctx, what, 200*time.Millisecond, func() (bool, error) { return done(), nil }))
}

func (b *bed) awaitShards(n *rig.Node, link string, alive int) {
	b.Helper()
	b.await("the shards to be alive", func() bool {
		health, err := n.Health(b.ctx, link)
		b.check(err)
		return health.Shards.Alive == alive
	})
}

// inspectBox returns how much a box's home takes, and requires that neither it
// nor the box's log holds any of the secrets.
func (b *bed) inspectBox(box *rig.Node, secrets [][]byte) (size int64) {
	b.Helper()
	search := func(where string, content []byte) {
		for _, secret := range secrets {
			if bytes.Contains(content, secret) {
				b.Errorf("%s holds %q", where, secret)
			}
		}
	}
	search("the log of "+box.Name, []byte(box.Log()))
	b.check(filepath.WalkDir(box.Home, func(path string, entry fs.DirEntry, err error) error {
		if search("a name in "+box.Home, []byte(path)); err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		search(path, content)
		size += int64(len(content))
		return err
	}))
	return size
}

func TestScatteredSharesOutliveTheSenderAndAnyTwoBoxes(t *testing.T) {
	b := newBed(t)
	sender, boxes := b.family(6)
	film := b.file("wedding-film.mkv", 256*tree.MiB)
	source, err := tree.GoSource()
	b.check(err)
	content, err := os.ReadFile(film)
	b.check(err)
	secrets := [][]byte{[]byte("wedding-film"), content[:32], content[100<<20:][:32], []byte("The Go Authors"), []byte("net/http/server.go")}
	links, total := map[string]string{}, int64(0)
	for _, original := range []string{film, source} {
		share := b.share(sender, original, "--scatter=4/6")
		id, err := hex.DecodeString(share.ID)
		b.check(err)
		links[original], total, secrets = share.Link, total+share.Size, append(secrets, id, []byte(share.ID), []byte(share.Link[:50]))
	}
	sender.Kill()

	var stored int64
	for _, box := range boxes {
		stored += b.inspectBox(box, secrets)
	}
	t.Logf("the boxes' homes take %.4f times the size", float64(stored)/float64(total))
	if float64(stored) > 1.55*float64(total) {
		t.Errorf("the boxes hold %d bytes of %d", stored, total)
	}

	// Every pair dies once. The link names four of the six boxes.
	for i := range boxes {
		for j := i + 1; j < len(boxes); j++ {
			boxes[i].Kill()
			boxes[j].Kill()
			outsider := b.node("outsider")
			for original, link := range links {
				b.fetch(outsider, link, original)
			}
			b.check(outsider.Stop(b.ctx))
			b.check(os.RemoveAll(outsider.Downloads()))
			b.serve(boxes[i])
			b.serve(boxes[j])
		}
	}

	for _, box := range boxes[:3] {
		box.Kill()
	}
	outsider := b.node("outsider")
	b.wantExit(b.startFetch(outsider, links[film], "--timeout", "5s").Wait(b.ctx), exitUnavailable, "only 3 of the 4 shards needed")
	b.wantEmpty(outsider.Downloads())
}

func TestNineBoxesRepairWithTheSenderGone(t *testing.T) {
	b := newBed(t)
	sender, boxes := b.family(9, "repair_after", "2s")
	original := b.file("archive.tar", 32*tree.MiB)
	link := b.share(sender, original, "--scatter").Link
	sender.Kill()
	first, watcher := b.holding(boxes), b.serve(b.node("watcher"))
	if len(first) != 6 {
		t.Fatalf("%d boxes have a shard", len(first))
	}
	first[0].Kill()
	first[1].Kill()
	b.awaitShards(watcher, link, 6)
	first[2].Kill()
	first[3].Kill()
	b.fetch(watcher, link, original)

	for _, box := range first[:4] {
		b.serve(box)
	}
	for _, box := range b.holding(boxes) { // repair's copies go only when room is short
		b.check(box.Stop(b.ctx))
		box.Setenv("store", "1MB")
		b.serve(box)
	}
	b.await("the surplus to go", func() bool { return len(b.holding(boxes)) == 6 })
	b.awaitShards(watcher, link, 6)
}

func TestOneBoxWorksWithAWarning(t *testing.T) {
	b := newBed(t)
	sender, _ := b.family(1)
	original := b.file("photos.zip", 4*tree.MiB)
	result := sender.Run(b.ctx, "share", "--scatter", original)
	b.wantExit(result, 0, "no redundancy")
	sender.Kill()
	b.fetch(b.node("outsider"), strings.TrimSpace(result.Stdout), original)
}

func TestABoxKilledInMidWriteIsReplacedOrResumed(t *testing.T) {
	for name, count := range map[string]int{"replaced": 4, "resumed": 3} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			sender, boxes := b.family(count)
			original := b.file("disk.img", 24*tree.MiB)
			b.check(sender.Configure(b.ctx, "upload_limit", "3MB"))
			scattering, err := sender.Start("share", "--json", "--scatter=2/3", original)
			b.check(err)
			b.await("a shard to be under way", func() bool { return len(b.holding(boxes)) == 3 })
			victim := b.holding(boxes)[0]
			b.await("some of it to be written", func() bool {
				info, err := os.Stat(b.shardFiles(victim)[0])
				return err == nil && info.Size() > tree.MiB
			})
			victim.Kill()
			if name == "resumed" {
				// As after a power cut, what was not synced is not what was written.
				b.flip(b.shardFiles(victim)[0])
				b.serve(victim)
			}
			b.check(sender.Configure(b.ctx, "upload_limit", "none"))
			share, err := rig.Decode[api.ShareResult](scattering.Wait(b.ctx))
			b.check(err)
			sender.Kill()
			holders := b.holding(boxes)
			b.wantExit(holders[0].Run(b.ctx, "verify"), 0, "1 shard")
			holders[1].Kill()
			b.fetch(b.node("outsider"), share.Link, original)
		})
	}
}

// flip changes a byte in every few pages of a file, and leaves its time as it is.
func (b *bed) flip(path string) {
	b.Helper()
	info, err := os.Stat(path)
	b.check(err)
	content, err := os.ReadFile(path)
	b.check(err)
	for at := 0; at < len(content)*9/10; at += 50_000 {
		content[at] ^= 0x10
	}
	b.check(os.WriteFile(path, content, 0o600))
	b.check(os.Chtimes(path, time.Time{}, info.ModTime()))
}

func TestFlippedBytesOnABoxCauseNoWrongResult(t *testing.T) {
	b := newBed(t)
	sender, boxes := b.family(6)
	original := b.file("ledger.db", 32*tree.MiB)
	link := b.share(sender, original, "--scatter").Link
	sender.Kill()
	good, err := os.ReadFile(b.shardFiles(boxes[0])[0])
	b.check(err)
	b.flip(b.shardFiles(boxes[0])[0])
	b.flip(b.shardFiles(boxes[1])[0])
	outsider := b.serve(b.node("outsider"))
	b.fetch(outsider, link, original)
	b.awaitShards(outsider, link, 6)
	if mended, err := os.ReadFile(b.shardFiles(boxes[0])[0]); err != nil || !bytes.Equal(mended, good) {
		t.Errorf("the shard counts as alive, and is not mended: %v", err)
	}
}

func TestTooLittleRoomIsRefusedWithTheNumbers(t *testing.T) {
	b := newBed(t)
	sender, boxes := b.family(2, "store", "3MB")
	b.wantExit(sender.Run(b.ctx, "share", "--scatter=1/2", b.file("big.iso", 8*tree.MiB)), exitUnavailable, "8.4 MB free", "3.0 MB")
	if shares := b.list(sender).Shares; len(shares)+len(b.holding(boxes)) > 0 {
		t.Errorf("it left %+v, or a shard", shares)
	}
}
