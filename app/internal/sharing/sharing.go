// Package sharing decides what a node offers to others, from the hashing of a share
// to its removal.
//
// Every share comes in through offer and leaves through withdraw, whether a user, a
// watched folder, a finished download or the clock asks. Those two keep the library,
// the DHT's pointers and listings, and the boxes' shards in step.
package sharing

import (
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/shoal/shoal/app/internal/group"
	"github.com/shoal/shoal/app/internal/library"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/index"
)

// Config is what a Service needs.
type Config struct {
	Home string
	// Secrets are the paths that may never be shared.
	Secrets []string
	Index   *index.Index
	Library *library.Library
	Network *network.Network
	Group   *group.Group
	Scatter *scatter.Service
	Logger  *slog.Logger
	// Salt is the home's secret for shares whose content could be guessed.
	Salt [32]byte
}

// Service is the shares of one node. Any number of goroutines may use it.
type Service struct {
	config Config

	// offering is held while a share is added or removed, so that its row and
	// its pointer change together.
	offering sync.Mutex
	count    atomic.Int64 // of the shares that are not suspended
	// departures counts the private groups that the node has left in this run.
	departures atomic.Int64
}

// New returns the Service of a library that serves so many shares.
func New(config Config, shares int) *Service {
	s := &Service{config: config}
	s.count.Store(int64(shares))
	return s
}

// Count returns the number of shares that are served.
func (s *Service) Count() int { return int(s.count.Load()) }
