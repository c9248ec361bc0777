// Package health finds out who has a share right now. It trusts no pointer and no
// claim: each holder has to send data, drawn at random, that matches its hash.
package health

import (
	"context"
	"crypto/ed25519"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/blocks/shard"
	"github.com/shoal/shoal/transfer/internal/ask"
	"github.com/shoal/shoal/transfer/internal/gather"
	"github.com/shoal/shoal/transfer/internal/peer"
	"github.com/shoal/shoal/transfer/internal/serve"
	"github.com/shoal/shoal/transfer/internal/wire"
)

const (
	// maxProbes bounds the addresses that are tried, and maxParallelProbes those tried together.
	maxProbes         = 512
	maxParallelProbes = 48
)

// Report says which holders and shards have passed their challenges.
type Report struct {
	// Holders is how many nodes have the whole share.
	Holders int
	// Scatters are those of which any box has answered, the healthiest first.
	Scatters []Scatter
}

// Scatter is the state of one scatter.
type Scatter struct {
	Head *shard.Head
	// Sound marks the shards whose pieces matched the list, and Damaged those that
	// have bad pieces.
	Sound, Damaged map[int]bool

	root [][]byte // the sound shards' pieces of the share's root
}

// Config says what to check and through what.
type Config struct {
	ID       blocks.ID
	Endpoint *peer.Endpoint
	Find     ask.Finder
	Near     serve.Near
}

type checker struct {
	Config
	ctx     context.Context
	signing ed25519.PrivateKey
	running sync.WaitGroup
	probing chan struct{}
	reached peer.Reached

	// loading is held while the manifest is fetched, which is done once.
	loading  sync.Mutex
	manifest *blocks.Manifest

	mu       sync.Mutex
	tried    map[ask.Location]bool
	holders  map[string]bool
	scatters map[shard.Name]Scatter
	forged   map[shard.Name]bool
}

// Check looks for holders once, and has each prove what it has.
func Check(ctx context.Context, config Config) (Report, error) {
	c := &checker{
		Config: config, ctx: ctx, signing: config.ID.SigningKey(), probing: make(chan struct{}, maxParallelProbes),
		tried: map[ask.Location]bool{}, holders: map[string]bool{}, scatters: map[shard.Name]Scatter{}, forged: map[shard.Name]bool{},
	}
	config.Find(ctx, func(route peer.Route) { c.startProbe(ask.Location{Route: route}) })
	c.running.Wait()
	maps.DeleteFunc(c.scatters, func(name shard.Name, _ Scatter) bool { return c.forged[name] })
	spareShards := func(s Scatter) int { return len(s.Sound) - s.Head.Code.K }
	scatters := slices.SortedFunc(maps.Values(c.scatters), func(a, b Scatter) int { return spareShards(b) - spareShards(a) })
	return Report{Holders: len(c.holders), Scatters: scatters}, ctx.Err()
}

func (c *checker) startProbe(where ask.Location) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.tried[where] && len(c.tried) < maxProbes {
		c.tried[where] = true
		c.running.Go(func() {
			c.probing <- struct{}{}
			defer func() { <-c.probing }()
			c.probe(where)
		})
	}
}

// probe counts the holder at a location if it passes its challenge. Failures are not reported.
func (c *checker) probe(where ask.Location) {
	ctx, hangUp := context.WithCancel(c.ctx)
	defer hangUp()
	var conn *peer.Conn
	var opened wire.Opened
	err := c.reached.Dial(where.Route, hangUp, func() (_ ed25519.PublicKey, err error) {
		if conn, err = c.Endpoint.Dial(ctx, where.Route); err != nil {
			return nil, err
		}
		opened, err = ask.OpenOn(conn, where, c.signing)
		return conn.Node(), err
	})
	if err != nil {
		return
	}
	for _, other := range where.OtherScatters(opened) {
		c.startProbe(other)
	}
	readPeers := func(kind wire.Type, _ *wire.Reader) error {
		return ask.ReadPeers(conn, kind, c.Near, c.startProbe)
	}
	if opened.Head != nil {
		if box, err := gather.NewBox(conn, opened); err == nil && box.Head.Share.Equal(c.signing.Public()) {
			defer box.Client.Start(readPeers)()
			c.challengeBox(box)
		}
		return
	}
	client := ask.NewClient(conn)
	defer client.Start(readPeers)()
	if !opened.Partial && c.challengeHolder(client, opened.Root) == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.holders[string(conn.Node())] = true
	}
}

func (c *checker) challengeBox(box *gather.Box) {
	name := box.Head.Name()
	list, err := box.LastPage()
	if err == nil {
		err = box.Challenge(list)
	}
	var rootPiece []byte
	if root := box.Head.Items - 1; err == nil {
		if rootPiece, err = box.Client.Fetch(root, list.PieceSize(root)); err == nil {
			err = list.Check(root, box.Index, rootPiece)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, ok := c.scatters[name]; !ok {
		c.scatters[name] = Scatter{Head: box.Head, Sound: map[int]bool{}, Damaged: map[int]bool{}, root: make([][]byte, box.Head.Code.N)}
	}
	if err == nil {
		c.scatters[name].Sound[box.Index], c.scatters[name].root[box.Index] = true, rootPiece
		c.forged[name] = c.isForged(c.scatters[name], list)
	} else if errors.Is(err, gather.ErrDamaged) || errors.Is(err, blocks.ErrMismatch) {
		c.scatters[name].Damaged[box.Index] = true
	}
}

// isForged reports whether a scatter's sound shards decode to something other than
// the share. Anyone with the link can sign a list, and serve pieces that match it.
func (c *checker) isForged(s Scatter, lastPage *shard.List) bool {
	if len(s.Sound) < s.Head.Code.K {
		return false
	}
	decoder, item := shard.NewDecoder(lastPage), s.Head.Items-1
	root, err := decoder.Open(c.ID, item, s.root, make([]byte, decoder.Room(item)))
	if err != nil {
		return true
	}
	share, err := blocks.NewAssembler(c.ID, root)
	return err != nil || s.Head.Items != share.Blocks()+share.Parts()+1
}

func (c *checker) challengeHolder(client *ask.Client, root []byte) error {
	const challenges = 3
	m, err := c.loadManifest(client, root)
	if err != nil {
		return err
	}
	all := m.Blocks()
	for range min(challenges, len(all)) {
		n := rand.IntN(len(all))
		data, err := client.Fetch(n, all[n].Size)
		if err == nil {
			err = all[n].Check(data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) loadManifest(client *ask.Client, root []byte) (*blocks.Manifest, error) {
	c.loading.Lock()
	defer c.loading.Unlock()
	assembler, err := blocks.NewAssembler(c.ID, root)
	if err != nil || c.manifest != nil {
		return c.manifest, err
	}
	for n := range assembler.Parts() {
		part, err := client.Fetch(assembler.Blocks()+n, assembler.PartSize(n))
		if err == nil {
			err = assembler.Put(n, part)
		}
		if err != nil {
			return nil, err
		}
	}
	c.manifest, err = assembler.Manifest()
	return c.manifest, err
}
