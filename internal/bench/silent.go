//go:build linux

package main

import (
	"errors"
	"time"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// silentMainline shows that nothing on a local network waits for a Mainline that does not answer.
func silentMainline(t *trial) ([]line, error) {
	in, err := t.randomFile(tree.MiB)
	if err != nil {
		return nil, err
	}
	with := func(name, mainline string) contender {
		return contender{name, func(t *trial) (float64, error) { return t.workOnOneLAN(in, mainline) }}
	}
	times, err := t.turns(seconds, with("Mainline silent", "true"), with("Mainline off", "false"))
	if err != nil {
		return nil, err
	}
	v := atMost(times[0]-times[1], 0.5, seconds)
	v.target += " longer"
	return []line{{
		work:  "On one LAN with Mainline silent: form a group of four boxes, scatter, check and fetch",
		shoal: seconds(times[0]), peers: "with `mainline` off " + seconds(times[1]), ratio: factor(times[0] / times[1]), verdict: v,
	}}, nil
}

// workOnOneLAN times the commands of a household whose nodes have just started.
func (t *trial) workOnOneLAN(in input, mainline string) (float64, error) {
	s, err := newSuburb(t, 0)
	if err != nil {
		return 0, err
	}
	router, err := t.network.Home(lab.Home{NAT: lab.PlainNAT})
	if err = errors.Join(err, s.mainline.Silence()); err != nil {
		return 0, err
	}
	nodes := make([]*rig.Node, 6)
	for i := range nodes {
		host, err := router.LAN.Host(lab.Link{})
		if err != nil {
			return 0, err
		}
		if nodes[i], err = s.install("node", host, "mainline", mainline); err != nil {
			return 0, err
		}
	}
	laptop, fetcher, began := nodes[0], nodes[1], time.Now()
	invite, err := laptop.CreateGroup(t.ctx)
	for _, box := range nodes[2:] {
		err = errors.Join(err, box.Configure(t.ctx, "store", "1GB"), box.Run(t.ctx, "group", "join", invite).Err())
	}
	if err != nil {
		return 0, err
	}
	share, err := laptop.Share(t.ctx, in.path, "--scatter=2/3")
	if err != nil {
		return 0, err
	}
	_, errHealth := fetcher.Health(t.ctx, share.Link)
	_, err = t.fetch(fetcher, share.Link, in.path)
	return time.Since(began).Seconds(), errors.Join(errHealth, err)
}
