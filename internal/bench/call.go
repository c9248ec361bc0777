//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
	"github.com/shoal/shoal/internal/tree"
)

// quarterTrip is the delay of a cable if a round trip over two such takes 100 ms.
const quarterTrip = 25 * time.Millisecond

// firstByte times the whole fetch of a tiny file, which bounds the wait for its first
// byte. Both homes and Mainline are 100 ms from each other.
func firstByte(t *trial) ([]line, error) {
	in, err := t.randomFile(tree.KiB)
	if err != nil {
		return nil, err
	}
	times, err := t.turns(seconds,
		callBetween(in, lab.PlainNAT, lab.PlainNAT),
		callBetween(in, lab.PlainNAT, lab.SymmetricNAT),
		callBetween(in, lab.SymmetricNAT, lab.PlainNAT))
	if err != nil {
		return nil, err
	}
	return []line{
		bounded("Two homes 100 ms apart, through Mainline: the whole fetch of "+sized(in.size), times[0], 3, seconds),
		bounded("The same with the fetcher behind a symmetric NAT", times[1], 6, seconds),
		bounded("The same with the sharer behind a symmetric NAT", times[2], 6, seconds),
	}, nil
}

// callBetween gives the time of a fetch by a node that has only just started.
func callBetween(in input, sharerNAT, fetcherNAT lab.NAT) contender {
	return contender{fmt.Sprintf("%s sharer, %s fetcher", sharerNAT, fetcherNAT), func(t *trial) (float64, error) {
		s, err := newSuburb(t, quarterTrip)
		if err != nil {
			return 0, err
		}
		link, err := s.offerFromHome(lab.Home{NAT: sharerNAT, Line: lab.Line{Delay: quarterTrip}}, in.path)
		if err != nil {
			return 0, err
		}
		// The sharer reads its mailbox each second, and a call may come at any point of that.
		if err := rig.Pause(t.ctx, rand.N(time.Second)); err != nil {
			return 0, err
		}
		fetcher, err := s.resident("fetcher", lab.Home{NAT: fetcherNAT, Line: lab.Line{Delay: quarterTrip}})
		if err != nil {
			return 0, err
		}
		got, err := t.fetch(fetcher.Node, link, in.path)
		if err != nil {
			return 0, err
		}
		return got.Took.Seconds(), wantPath(got, api.PathPunched)
	}}
}

func punchedPath(t *trial) ([]line, error) {
	in, err := t.randomFile(t.bytes(256 * tree.MiB))
	if err != nil {
		return nil, err
	}
	rates, err := t.turns(megabits,
		intoAHome(in, api.PathPunched, func(s suburb) (string, error) { return s.offerFromHome(lab.Home{NAT: lab.PlainNAT}, in.path) }),
		intoAHome(in, api.PathDirect, func(s suburb) (string, error) { return s.offerInPublic(in.path) }))
	if err != nil {
		return nil, err
	}
	return []line{{
		work:  sized(in.size) + " over a punched path at 100 Mbit/s and 50 ms round trip, from the first block on",
		shoal: megabits(rates[0]), peers: "directly over TCP " + megabits(rates[1]),
		ratio: percent(rates[0] / rates[1]), verdict: atLeast(rates[0], 80e6, megabits),
	}}, nil
}

// intoAHome gives the rate at which a home with a shaped line fetches what offer
// shares. The wait for the first block is left out, since firstByte measures it.
func intoAHome(in input, path api.Path, offer func(suburb) (link string, err error)) contender {
	return contender{string(path), func(t *trial) (float64, error) {
		s, err := newSuburb(t, 0)
		if err != nil {
			return 0, err
		}
		link, err := offer(s)
		if err != nil {
			return 0, err
		}
		fetcher, err := s.resident("fetcher", lab.Home{NAT: lab.PlainNAT, Line: lab.Line{Rate: hundredMbit.Rate, Delay: 25 * time.Millisecond}})
		if err != nil {
			return 0, err
		}
		fetching, err := fetcher.StartFetch(link)
		if err != nil {
			return 0, err
		}
		early, err := fetching.AwaitBytes(t.ctx, 1)
		if err != nil {
			return 0, err
		}
		start := time.Now()
		fetching.Wait(t.ctx)
		took := time.Since(start)
		got, err := t.finish(fetching, in.path)
		if err != nil {
			return 0, err
		}
		note("(the first block came after %s)", seconds((got.Took - took).Seconds()))
		return 8 * float64(in.size-early) / took.Seconds(), wantPath(got, path)
	}}
}

// idleOnMainline counts what crosses a home's line in a quarter of an hour, which is
// how often a node looks for others on Mainline. The hourly renewal of its contact
// record falls outside.
func idleOnMainline(t *trial) ([]line, error) {
	s, err := newSuburb(t, quarterTrip)
	if err != nil {
		return nil, err
	}
	home := lab.Home{NAT: lab.PlainNAT}
	node, err := s.resident("idle", home)
	if err != nil {
		return nil, err
	}
	files, last, err := t.shareSmallFiles(node.Node, t.count(1000))
	if err != nil {
		return nil, err
	}
	// For ten minutes after a share a node reads its mailbox more often. A restart ends that.
	if err := errors.Join(node.Stop(t.ctx), node.Serve(t.ctx)); err != nil {
		return nil, err
	}
	if err := errors.Join(s.awaitCallable(node), rig.Pause(t.ctx, t.window(time.Minute))); err != nil {
		return nil, err
	}
	daily, err := t.bytesADay(node.router.Outside, t.window(15*time.Minute))
	if err != nil {
		return nil, err
	}

	// A node that had stopped listening for calls would have the best figure of all.
	fetcher, err := s.resident("fetcher", home)
	if err != nil {
		return nil, err
	}
	if _, err := t.fetch(fetcher.Node, last.Link, files[len(files)-1]); err != nil {
		return nil, err
	}
	work := fmt.Sprintf("Idle node behind NAT with %s shares, on Mainline: IP bytes a day, both ways", counted(len(files)))
	return []line{bounded(work, daily, 12e6, megabytes)}, nil
}

// bytesADay counts the IP bytes on a host's cable over window, and scales them to a day.
func (t *trial) bytesADay(host *lab.Host, window time.Duration) (float64, error) {
	counter, err := host.CountIP()
	if err != nil {
		return 0, err
	}
	if err := rig.Pause(t.ctx, window); err != nil {
		return 0, err
	}
	count, err := counter.Read()
	note("(%d packets and %d bytes in %v)", count.Packets, count.Bytes, window)
	return float64(count.Bytes) * float64(24*time.Hour) / float64(window), err
}
