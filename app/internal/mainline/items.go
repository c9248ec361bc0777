package mainline

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/shoal/shoal/app/internal/mainline/internal/krpc"
)

// MaxValue is the length of the longest value of an item.
const MaxValue = krpc.MaxValue

const (
	maxTokens = 256
	// tokenLife is how long a token is surely good, from a node that keeps to BEP 5's example.
	tokenLife = 5 * time.Minute
)

// Target is where an item is stored.
type Target [20]byte

// TargetOf returns the target of the item that key signs: a mutable item of BEP 44, without salt.
func TargetOf(key ed25519.PublicKey) Target { return Target(krpc.Item{Key: string(key)}.Target()) }

// Item is one version of what a key has stored. Every Item that a Client returns has been
// checked against its signature and its target.
type Item struct {
	Seq   int64
	Value []byte
}

func itemIn(reply *krpc.Reply, target Target) (Item, bool) {
	if Target(reply.Target()) != target || !reply.IsValid() {
		return Item{}, false
	}
	return Item{*reply.Seq, []byte(*reply.Value)}, true
}

// token is a node's leave to store at one target, from one address.
type token struct {
	value    string
	received time.Time
}

type tokenKey struct {
	node   netip.AddrPort
	target Target
}

// Lookup returns the closest nodes to target that can store an item: up to 8 of each family,
// on distinct addresses, closest first and IPv4 first. If there is none the error is ErrSilent.
// It calls found, unless that is nil, with each node's item as it arrives, in the caller's goroutine.
func (c *Client) Lookup(ctx context.Context, target Target, found func(Item)) ([]netip.AddrPort, error) {
	l := lookup{
		client: c, target: krpc.ID(target), effort: quick, query: c.query(krpc.Get, krpc.Args{Target: krpc.ID(target).Field()}),
		replied: func(from netip.AddrPort, reply *krpc.Reply) {
			c.keepToken(tokenKey{from, target}, reply)
			if item, ok := itemIn(reply, target); ok && found != nil {
				found(item)
			}
		},
	}
	holders, err := l.run(ctx)
	var nodes []netip.AddrPort
	for _, holder := range holders {
		nodes = append(nodes, holder.Addr)
	}
	return nodes, err
}

// Get asks one node for its item. If newerThan is above 0, only an item with a higher Seq is sent
// and returned. It is not ok if the node has none, and the error is ErrSilent if it does not answer.
func (c *Client) Get(ctx context.Context, node netip.AddrPort, target Target, newerThan int64) (item Item, ok bool, err error) {
	reply, err := c.get(ctx, tokenKey{krpc.Unmap(node), target}, newerThan)
	if err != nil {
		return Item{}, false, err
	}
	if item, ok = itemIn(reply, target); !ok || newerThan > 0 && item.Seq <= newerThan {
		return Item{}, false, nil
	}
	return item, true, nil
}

func (c *Client) get(ctx context.Context, at tokenKey, newerThan int64) (*krpc.Reply, error) {
	// Wanting no family makes libtorrent leave out its list of nodes, which is most of an answer.
	args := krpc.Args{Target: krpc.ID(at.target).Field(), Want: &[]string{}}
	if newerThan > 0 {
		args.Seq = &newerThan
	}
	reply, err := c.exchange(ctx, at.node, c.query(krpc.Get, args), urgent)
	if err == nil {
		c.keepToken(at, reply)
	}
	return reply, err
}

func (c *Client) keepToken(at tokenKey, reply *krpc.Reply) {
	if reply.Token != "" {
		c.tokens.put(at, token{reply.Token, wallClock()})
	}
}

// Put stores an item at one node. Unless cas is 0, it replaces only an item with that Seq.
// The error is ErrConflict if the node holds another, or one with a higher Seq than item's.
//
// Only reading the item back shows what the node holds. libtorrent accepts an item with the Seq
// that it already has, yet keeps the old value; and a put whose first answer was lost conflicts with itself.
func (c *Client) Put(ctx context.Context, node netip.AddrPort, key ed25519.PrivateKey, item Item, cas int64) error {
	if len(item.Value) > MaxValue {
		return fmt.Errorf("an item of %d bytes is over Mainline's limit of %d", len(item.Value), MaxValue)
	}
	args := krpc.Args{Item: krpc.Sign(key, item.Seq, item.Value), CAS: cas}
	at := tokenKey{krpc.Unmap(node), Target(args.Item.Target())}
	if kept, ok := c.tokens.get(at); ok && wallClock().Sub(kept.received) < tokenLife {
		// Implementations differ in the code with which they refuse a token.
		if err := c.put(ctx, at, args, kept.value); !errors.As(err, new(refusal)) || errors.Is(err, ErrConflict) {
			return err
		}
	}
	reply, err := c.get(ctx, at, item.Seq)
	if err != nil {
		return err
	}
	if reply.Token == "" {
		return fmt.Errorf("the Mainline node at %s stores no items", node)
	}
	return c.put(ctx, at, args, reply.Token)
}

func (c *Client) put(ctx context.Context, at tokenKey, args krpc.Args, token string) error {
	args.Token = token
	_, err := c.exchange(ctx, at.node, c.query(krpc.Put, args), urgent)
	if errors.Is(err, ErrSilent) {
		c.tokens.remove(at) // some nodes meet a bad token with silence
	}
	return err
}
