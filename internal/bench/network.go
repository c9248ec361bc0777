//go:build linux

package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// shareSmallFiles has a node share new files by one command each, and returns them with the last share.
func (t *trial) shareSmallFiles(node *rig.Node, count int) (files []string, last rig.Shared, err error) {
	_, files, err = t.smallFiles(count)
	for i := 0; i < len(files) && err == nil; i++ {
		last, err = node.Share(t.ctx, files[i])
	}
	return files, last, err
}

// idleNode watches a node for a minute, once it has announced its shares. The
// hourly and daily work of the DHT falls outside; shoal-sim measures that.
func idleNode(t *trial) ([]line, error) {
	others, err := t.Swarm(t.ctx, max(t.count(50), 2), t.plainHost)
	if err != nil {
		return nil, err
	}
	node, err := t.member("idle", lab.Link{}, others[0])
	if err != nil {
		return nil, err
	}
	files, last, err := t.shareSmallFiles(node.Node, t.count(1000))
	if err != nil {
		return nil, err
	}
	if err := rig.Pause(t.ctx, t.window(15*time.Second)); err != nil {
		return nil, err
	}

	before, errBefore := node.Server().Usage()
	start := time.Now()
	rate, errRate := t.rate(node.host, lab.Traffic.Total, t.window(time.Minute))
	after, errAfter := node.Server().Usage()
	load := float64(after.CPU-before.CPU) / float64(time.Since(start))
	// A node that had gone to sleep for good would have the best figures of all.
	_, errFetch := t.fetch(others[1], last.ID, files[len(files)-1])
	if err := errors.Join(errBefore, errRate, errAfter, errFetch); err != nil {
		return nil, err
	}
	work := fmt.Sprintf("Idle node with %s shares among %d nodes: ", counted(len(files)), len(others))
	return []line{
		bounded(work+"share of a core", load, 0.01, func(x float64) string { return fmt.Sprintf("%.2f%%", 100*x) }),
		bounded(work+"traffic, both ways", rate, 2048, kibiRate),
		bounded(work+"memory", float64(after.Memory), 60e6, megabytes),
	}, nil
}

// rate returns the bytes a second by which one of a host's counts grows over window.
func (t *trial) rate(host *lab.Host, count func(lab.Traffic) int64, window time.Duration) (float64, error) {
	before, errBefore := host.Traffic()
	start := time.Now()
	errPause := rig.Pause(t.ctx, window)
	after, errAfter := host.Traffic()
	return float64(count(after)-count(before)) / time.Since(start).Seconds(), errors.Join(errBefore, errPause, errAfter)
}

// restart times from the start of `serve` until another node, given only the ID,
// has the new share.
func restart(t *trial) ([]line, error) {
	nodes, err := t.Swarm(t.ctx, 20, loopback)
	if err != nil {
		return nil, err
	}
	holder := nodes[1]
	_, files, err := t.smallFiles(t.count(10_000))
	if err != nil {
		return nil, err
	}
	if _, err := holder.ShareEach(t.ctx, files); err != nil {
		return nil, err
	}
	run := 0
	times, err := t.turns(seconds, contender{"Shoal", func(own *trial) (float64, error) {
		run++
		fresh, err := own.randomFile(tree.KiB + int64(run))
		if err := errors.Join(err, holder.Stop(t.ctx)); err != nil {
			return 0, err
		}
		start := time.Now()
		if err := holder.Serve(t.ctx); err != nil {
			return 0, err
		}
		share, err := holder.Share(t.ctx, fresh.path)
		if err != nil {
			return 0, err
		}
		took := time.Since(start)
		got, err := t.fetch(nodes[2+run%(len(nodes)-2)], share.ID, fresh.path, "-o", own.Path("into"))
		return (took + got.Took).Seconds(), err
	}})
	if err != nil {
		return nil, err
	}
	work := fmt.Sprintf("A node with %s shares restarts, shares a file, and another fetches it by ID", counted(len(files)))
	return []line{bounded(work, times[0], 5, seconds)}, nil
}

// deadPointers times the whole fetch of a small file, which bounds the wait for
// its first data. The dead do not even refuse, and the link is that of one of them.
func deadPointers(t *trial) ([]line, error) {
	in, err := t.randomFile(2 * tree.MiB)
	if err != nil {
		return nil, err
	}
	const dead = 30
	times, err := t.turns(seconds, contender{"Shoal", func(t *trial) (float64, error) {
		living, err := t.Swarm(t.ctx, 20, t.plainHost)
		if err != nil {
			return 0, err
		}
		var share rig.Shared
		doomed := make([]member, dead)
		for i := range doomed {
			// The live pointer comes in the middle, so that no order by age favours it.
			if i == dead/2 {
				if _, err := living[1].Share(t.ctx, in.path); err != nil {
					return 0, err
				}
			}
			if doomed[i], err = t.member("doomed", lab.Link{}, living[0]); err != nil {
				return 0, err
			}
			if share, err = doomed[i].Share(t.ctx, in.path); err != nil {
				return 0, err
			}
		}
		for _, m := range doomed {
			if err := m.host.Silence(); err != nil {
				return 0, err
			}
			m.Kill()
		}
		if err := t.wantRecords(living, dead+1); err != nil {
			return 0, err
		}
		got, err := t.fetch(living[2], share.Link, in.path)
		return got.Took.Seconds(), err
	}})
	if err != nil {
		return nil, err
	}
	return []line{bounded("30 dead pointers and one live: the whole fetch of "+sized(in.size), times[0], 5, seconds)}, nil
}

// wantRecords fails unless one of the nodes stores at least count records.
func (t *trial) wantRecords(nodes []*rig.Node, count int) error {
	most := 0
	for _, n := range nodes {
		status, err := n.Status(t.ctx)
		if err != nil {
			return err
		}
		most = max(most, status.Records)
	}
	if most < count {
		return fmt.Errorf("no node stores %d pointers; the most is %d", count, most)
	}
	return nil
}
