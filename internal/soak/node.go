//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

type role string

const (
	box      role = "box"
	member   role = "member"
	outsider role = "outsider"
)

const (
	// fewestNodes gives one box more than a scatter takes, so that repair has a place.
	fewestNodes = 3 * (totalShards + 1)
	// The first steadyNodes are never killed. Half of them, and as many others, have small disks.
	steadyNodes = 6
	diskSize    = 64 * tree.MiB

	metricsAddress = "127.0.0.1:9462"
	// deadline is far beyond what any command takes on a busy machine.
	deadline = 3 * time.Minute

	exitFailed      = 1
	exitUnavailable = 3
	exitDisk        = 5
)

// node is a node on a host of its own.
type node struct {
	*rig.Node
	role      role
	host      *lab.Host
	disk      *lab.Disk // nil unless its home and downloads are on a small disk
	downloads string

	// busy is held by whoever runs commands on it during a storm or an audit.
	busy sync.Mutex
	// server is nil from just before a kill until the node answers again.
	server atomic.Pointer[rig.Process]
}

// build starts the nodes: a third are boxes, a third other members of their group.
func (s *soak) build(ctx context.Context, program, dir string, count int) (err error) {
	if program, err = rig.Install(program, dir); err != nil {
		return err
	}
	if s.rig, err = rig.New(program, dir); err != nil {
		return err
	}
	internet, err := lab.NewInternet()
	if err != nil {
		return err
	}
	for i := range count {
		if err := s.addNode(internet, i); err != nil {
			return err
		}
	}
	if err := lab.Introduce(hostsOf(s.nodes)); err != nil {
		return err
	}
	first := s.nodes[0]
	if err := first.start(ctx); err != nil {
		return err
	}
	invite, err := first.CreateGroup(ctx)
	if err != nil {
		return err
	}
	for _, n := range s.nodes[1:] {
		if err = n.Join(ctx, first.Node); err == nil && n.role != outsider {
			err = n.Run(ctx, "group", "join", invite).Err()
		}
		if err != nil {
			return blame(err, n)
		}
		n.server.Store(n.Server())
	}
	return nil
}

func (s *soak) addNode(internet *lab.Network, i int) (err error) {
	n := &node{role: []role{box, member, outsider}[i%3]}
	if n.host, err = internet.Host(lab.Link{}); err != nil {
		return err
	}
	n.Node = s.rig.Node(string(n.role), n.host)
	n.downloads = n.Downloads()
	if i >= steadyNodes/2 && i < steadyNodes*3/2 {
		if n.disk, err = lab.NewDisk(s.rig.Path(n.Name+".disk"), diskSize); err != nil {
			return err
		}
		n.Home, n.downloads = filepath.Join(n.disk.Dir, "home"), filepath.Join(n.disk.Dir, "downloads")
	}
	n.Setenv("metrics", metricsAddress)
	// Small files then take long enough for faults to strike in mid-transfer.
	n.Setenv("upload_limit", "1MB")
	if n.role == box {
		n.Setenv("store", "1GB")
		n.Setenv("repair_after", "10s")
	}
	s.nodes = append(s.nodes, n)
	return nil
}

func hostsOf(nodes []*node) (hosts []*lab.Host) {
	for _, n := range nodes {
		hosts = append(hosts, n.host)
	}
	return hosts
}

func only(nodes []*node, keep func(*node) bool) []*node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *node) bool { return !keep(n) })
}

func (n *node) start(ctx context.Context) error {
	err := n.Serve(ctx)
	n.server.Store(n.Server())
	return blame(err, n)
}

// alive fails if the node has ended without being killed.
func (n *node) alive() error {
	if server := n.server.Load(); server != nil {
		if err := server.Alive(); err != nil && server == n.server.Load() {
			return blame(err, n)
		}
	}
	return nil
}

// command runs a command. Faults may make it fail, but only in time and with an exit
// code that is documented for what they do.
func (s *soak) command(ctx context.Context, n *node, args ...string) (rig.Result, error) {
	process, err := n.Start(append(args, "--json")...)
	if err != nil {
		return rig.Result{}, err
	}
	overdue := time.AfterFunc(deadline, func() { _ = process.Signal(syscall.SIGQUIT) }) // it may have just ended
	result := process.Wait(ctx)
	inTime := overdue.Stop()
	if ctx.Err() != nil {
		return result, ctx.Err()
	}
	s.journal.count(fmt.Sprintf("%s: exit %d", args[0], result.Code))
	s.journal.note(fmt.Sprintf("%s, in %.1fs: %s", n.Name, result.Took.Seconds(), result))
	needsRoom := n.disk != nil && args[0] != "search" && args[0] != "remove"
	switch code := result.Code; {
	case !inTime:
		err = fmt.Errorf("a command hung for %v: %s", deadline, result)
	case code != 0 && code != exitFailed && code != exitUnavailable && (code != exitDisk || !needsRoom):
		err = fmt.Errorf("no fault explains this exit code: %s", result)
	}
	return result, errors.Join(blame(err, n), n.alive())
}
