//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoal/shoal/internal/rig"
)

const (
	// The early reading is taken after this part of the run, when tables and caches have filled.
	earlyPart = 4
	// quiet is long enough for idle connections to close, and for a gap between a box's rounds.
	quiet = 30 * time.Second
	// collections is how many it takes to empty every sync.Pool, when one may be under way already.
	collections = 3
	// scavenging is how long Go gets to hand back what those have freed. It does so slowly.
	scavenging = 20 * time.Second

	// The DHT keeps the withdrawal of every removed share for a day, within a bound of its own.
	heapBesidesRecords = "go_memstats_heap_alloc_bytes - shoal_record_bytes"
)

// gauges are what must not grow by more than its allowance.
var gauges = []struct {
	name, metric    string
	unit, allowance float64
}{
	{"goroutines", "go_goroutines", 1, 1},
	{"open files", "process_open_fds", 1, 1},
	{"other heap KiB", heapBesidesRecords, 1 << 10, 512},
	{"resident MiB", "process_resident_memory_bytes", 1 << 20, 8},
}

// reading holds the least value that each of a node's metrics had in a quiet time.
type reading struct {
	node  *node
	least map[string]float64
}

// warmUp has each steady node send and receive text. A node makes its compressor
// on first use and keeps it, which would otherwise look like growth.
func (s *soak) warmUp(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, n := range s.nodes[:steadyNodes] {
		seed := s.dice(0, uint64(i)).Uint64()
		group.Go(func() error {
			sh, err := s.share(ctx, n, textFile, seed, byLink)
			var fetched bool
			if sh != nil {
				fetched, err = s.fetch(ctx, s.nodes[(i+1)%steadyNodes], sh, sh.link)
			}
			if err == nil && !fetched {
				err = blame(errors.New("its share did not arrive, with no fault at work"), n)
			}
			return err
		})
	}
	return group.Wait()
}

// measure removes every share and download, and reads the steady nodes.
func (s *soak) measure(ctx context.Context) ([]reading, error) {
	if err := s.tidy(ctx, 0); err != nil {
		return nil, err
	}
	readings := make([]reading, steadyNodes)
	group, ctx := errgroup.WithContext(ctx)
	for i, n := range s.nodes[:steadyNodes] {
		readings[i] = reading{n, map[string]float64{}}
		group.Go(func() error { return blame(readings[i].take(ctx), n) })
	}
	return readings, group.Wait()
}

// take scrapes without a pause after the quiet time. The garbage of that makes
// the node collect, and just after a collection its heap is what is live.
func (r reading) take(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	transport := &http.Transport{DisableCompression: true, DialContext: func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = r.node.host.Do(func() (err error) { conn, err = net.Dial(network, address); return err })
		return conn, err
	}}
	defer transport.CloseIdleConnections()
	client := &http.Client{Transport: transport}
	if err := r.watch(ctx, client, quiet); err != nil {
		return err
	}
	for enough := math.Inf(1); ; {
		collected, err := r.sample(ctx, client)
		if err != nil {
			return err
		} else if collected > enough {
			return r.watch(ctx, client, scavenging)
		}
		enough = min(enough, collected+collections)
	}
}

func (r reading) watch(ctx context.Context, client *http.Client, length time.Duration) (err error) {
	for began := time.Now(); err == nil && time.Since(began) < length; {
		if _, err = r.sample(ctx, client); err == nil {
			err = rig.Pause(ctx, time.Second)
		}
	}
	return err
}

// sample returns how often the node has collected.
func (r reading) sample(ctx context.Context, client *http.Client) (collected float64, err error) {
	metrics, err := scrape(ctx, client)
	if err != nil {
		return 0, err
	}
	if heap, ok := metrics["go_memstats_heap_alloc_bytes"]; ok {
		metrics[heapBesidesRecords] = heap - metrics["shoal_record_bytes"]
	}
	for _, g := range gauges {
		value, ok := metrics[g.metric]
		if !ok {
			return 0, fmt.Errorf("the metrics lack %s", g.metric)
		}
		if least, seen := r.least[g.metric]; !seen || value < least {
			r.least[g.metric] = value
		}
	}
	return metrics["go_gc_duration_seconds_count"], nil
}

func scrape(ctx context.Context, client *http.Client) (map[string]float64, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+metricsAddress+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	metrics := map[string]float64{}
	for line := range strings.SplitSeq(string(text), "\n") {
		name, number, _ := strings.Cut(line, " ")
		if value, err := strconv.ParseFloat(number, 64); err == nil {
			metrics[name] = value
		}
	}
	return metrics, err
}

// compare prints both readings, and fails for each gauge that has outgrown its allowance.
func compare(early, late []reading) error {
	var grown []error
	fmt.Printf("\n%-12s", "early, late")
	for _, g := range gauges {
		fmt.Printf("%22s", fmt.Sprintf("%s (+%.0f)", g.name, g.allowance))
	}
	for i, r := range late {
		fmt.Printf("\n%-12s", r.node.Name)
		for _, g := range gauges {
			before, after := early[i].least[g.metric]/g.unit, r.least[g.metric]/g.unit
			fmt.Printf("%22s", fmt.Sprintf("%.0f, %.0f", before, after))
			if after > before+g.allowance {
				grown = append(grown, blame(fmt.Errorf("%s grew from %.0f to %.0f", g.name, before, after), r.node))
			}
		}
	}
	fmt.Println()
	return errors.Join(grown...)
}

// printLoad says how much of the machine the run has used, nodes and commands included.
func (s *soak) printLoad() {
	var cpu time.Duration
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage) // both arguments are valid
		cpu += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	var peak int64
	for _, n := range s.nodes {
		if server := n.server.Load(); server != nil {
			usage, _ := server.Usage() // one that has ended is among the children
			cpu, peak = cpu+usage.CPU, max(peak, usage.PeakMemory)
		}
	}
	fmt.Printf("It used %.2f cores. The largest node peaked at %d MiB.\n", cpu.Seconds()/time.Since(s.journal.began).Seconds(), peak>>20)
}
