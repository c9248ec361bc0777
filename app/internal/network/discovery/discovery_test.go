package discovery

import (
	"slices"
	"testing"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
)

func TestAPrivateGroupLooksUnderItsOwnKeyAlone(t *testing.T) {
	private := &blocks.Invite{Secret: [32]byte{1}, Private: true}
	if keys := mainlineKeys(dht.Key{}, private, true); len(keys) != 1 || keys[0] != groupKey(private) {
		t.Errorf("it looks under %x", keys)
	}
	if other := (&blocks.Invite{Secret: [32]byte{2}, Private: true}); groupKey(other) == groupKey(private) {
		t.Error("two groups have one key")
	}
}

func TestANodeThatIsAloneLooksWhereEveryOtherAnnounces(t *testing.T) {
	all := mainlineKeys(dht.Key{}, nil, true)
	for first := range 256 {
		if own := mainlineKeys(dht.Key{byte(first)}, nil, false); len(own) != 1 || !slices.Contains(all, own[0]) {
			t.Fatalf("a node announces under %x, and is looked for under %x", own, all)
		}
	}
}
