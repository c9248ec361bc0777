//go:build linux

// Bench measures Shoal beside libtorrent, rsync, iperf3 and b3sum, and prints a
// Markdown table of figures and targets. `make bench` runs it.
//
// The programs take turns as real processes in the lab's namespaces, with their
// files in RAM. Every copy is compared with its original, outside the timing.
// A figure is the median of several runs. Times drift, so only ratios within one
// table count. A missed target is reported; only a failure changes the exit code.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"time"

	"github.com/shoal/shoal/internal/lab"
	"github.com/shoal/shoal/internal/rig"
)

// row is one experiment. It may yield several lines of the table.
type row struct {
	name, about string
	run         func(*trial) ([]line, error)
}

var rows = []row{
	{"file", "one random 1 GiB file, beside libtorrent and rsync", largeFile},
	{"tree", "the Go distribution's src, beside libtorrent and rsync", sourceTree},
	{"holders", "four holders at 100 Mbit/s, beside libtorrent", fourHolders},
	{"update", "bytes sent after ten insertions, beside libtorrent and rsync", update},
	{"delay", "a file and the tree at 100 Mbit/s and 100 ms, beside iperf3", longLink},
	{"crowd", "eight fetchers on one holder at 100 Mbit/s", crowd},
	{"hash", "hashing 1 GiB, beside b3sum", hashing},
	{"scatter", "scatter 4/6 and a fetch from four shards, beside a plain transfer", scatter},
	{"memory-file", "peak memory for 1 GiB", memoryForFile},
	{"memory-tree", "peak memory for the Go distribution's src", memoryForTree},
	{"memory-huge", "peak memory for 10 GiB; needs 20 GiB in the temporary folder", memoryForHugeFile},
	{"memory-files", "peak memory for 100,000 files", memoryForManyFiles},
	{"memory-entries", "peak memory at the limit of entries; needs 10 GB of RAM", memoryAtEntryLimit},
	{"growth-bytes", "ten times the bytes", tenTimesTheBytes},
	{"growth-files", "ten times the files", tenTimesTheFiles},
	{"growth-shares", "ten times the shares", tenTimesTheShares},
	{"cold", "a small file with no node running", coldStart},
	{"idle", "an idle node with 1,000 shares among 50 nodes", idleNode},
	{"call", "the first byte between two homes 100 ms apart, through Mainline", firstByte},
	{"punched", "256 MiB over a punched path at 100 Mbit/s and 50 ms, beside TCP", punchedPath},
	{"silent-mainline", "a group on one LAN, while Mainline does not answer", silentMainline},
	{"idle-mainline", "an idle node behind NAT with 1,000 shares, on Mainline; takes 17 minutes", idleOnMainline},
	{"limit-upload", "upload_limit, set and changed", rateLimit(uploadLimit)},
	{"limit-download", "download_limit, set and changed", rateLimit(downloadLimit)},
	{"text", "text and random bytes at 20 Mbit/s", slowLink},
	{"restart", "a new share after a restart with 10,000 shares", restart},
	{"dead", "30 dead pointers and one live", deadPointers},
	{"search", "200 queries among 10,000 public names on 30 nodes", search},
	{"faulty", "a corrupting and a stalling holder beside an honest one", faultyHolders},
	{"silent", "a fetch beside 1,500 connections that prove nothing", besideStrangers},
	{"window", "the desktop app with 10,000 shares, idle and during a download", window},
}

func main() {
	b := &bench{ctx: context.Background()}
	flag.StringVar(&b.program, "program", "bin/shoal", "the built shoal `program`")
	flag.IntVar(&b.runs, "runs", 3, "runs of each program in each row")
	flag.Float64Var(&b.scale, "scale", 1, "`factor` for all sizes and counts; targets hold only at 1")
	pattern := flag.String("rows", "", "run only the rows whose names match this `regexp`")
	list := flag.Bool("list", false, "list the rows and exit")
	flag.Parse()

	chosen, err := choose(*pattern)
	if err == nil && (b.runs < 1 || b.scale <= 0 || flag.NArg() > 0) {
		err = errors.New("-runs and -scale must be positive, and there are no arguments")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if *list {
		for _, r := range chosen {
			fmt.Printf("%-15s %s\n", r.name, r.about)
		}
		return
	}
	os.Exit(lab.Run(func(scratch lab.Scratch) int {
		b.scratch = scratch
		if err := b.report(chosen); err != nil {
			fmt.Fprintln(os.Stderr, "bench:", err)
			return 1
		}
		return 0
	}))
}

func choose(pattern string) ([]row, error) {
	match, err := regexp.Compile(pattern)
	if err != nil {
		return nil, err
	}
	var chosen []row
	for _, r := range rows {
		if match.MatchString(r.name) {
			chosen = append(chosen, r)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("no row matches %q; -list names them", pattern)
	}
	return chosen, nil
}

// report runs the rows and prints the table. A row that fails does not stop the others.
func (b *bench) report(chosen []row) (err error) {
	if b.program, err = rig.Install(b.program, b.scratch.RAM); err != nil {
		return err
	}
	var table table
	var failed []string
	for _, r := range chosen {
		fmt.Fprintf(os.Stderr, "%s: %s\n", r.name, r.about)
		start := time.Now()
		lines, err := try(b, r.run)
		if err != nil {
			fmt.Fprintf(os.Stderr, "  FAILED: %v\n", err)
			failed = append(failed, r.name)
			lines = []line{{work: r.about, failed: true}}
		}
		fmt.Fprintf(os.Stderr, "  took %v\n", time.Since(start).Round(time.Second))
		table.add(r.name, lines)
	}
	fmt.Printf("\n%s\n%s\n", table.String(), b.conditions())
	if len(failed) > 0 {
		return fmt.Errorf("these rows failed: %v", failed)
	}
	return nil
}
