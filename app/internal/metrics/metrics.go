// Package metrics gives a node's figures to Prometheus. No label names a share or a peer.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/scatter"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

// Figures is a node at the moment of a scrape.
type Figures struct {
	api.Status
	DHT dht.Stats
	// RepublishLag is for how long some of its records have waited to be announced.
	RepublishLag time.Duration
	Shards       []transfer.Held
	Tending      scatter.Tally
	Space        transfer.Space
	DiskFree     int64
}

// Set holds what has to be observed as it happens.
type Set struct{ lookups *prometheus.HistogramVec }

// New returns a set with nothing observed.
func New() *Set {
	s := &Set{prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "shoal_lookup_seconds", Help: "Time of a lookup for holders or boxes, to its first record or its end.",
		Buckets: []float64{.005, .025, .05, .1, .2, .5, 1, 2, 5, 10},
	}, []string{"outcome"})}
	for _, outcome := range outcomes {
		s.lookups.WithLabelValues(outcome)
	}
	return s
}

var outcomes = map[bool]string{true: "found", false: "none"}

// Lookup observes one.
func (s *Set) Lookup(took time.Duration, found bool) {
	s.lookups.WithLabelValues(outcomes[found]).Observe(took.Seconds())
}

// Handler serves /metrics.
func (s *Set) Handler(figures func() Figures) http.Handler {
	// Go's figures are gathered first and alone, or they would count a varying number of the gatherer's own goroutines.
	runtime, registry := prometheus.NewRegistry(), prometheus.NewRegistry()
	runtime.MustRegister(collectors.NewGoCollector())
	registry.MustRegister(s.lookups, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collect(out, figures()) }))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(prometheus.Gatherers{runtime, registry}, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	return mux
}

var shardStates = map[transfer.State]string{
	transfer.Sound: "sound", transfer.Damaged: "damaged", transfer.Arriving: "arriving", transfer.Interrupted: "interrupted",
}

func collect(out chan<- prometheus.Metric, f Figures) {
	const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
	one := func(kind prometheus.ValueType, name, help string, value float64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("shoal_"+name, help, nil, nil), kind, value)
	}
	by := func(kind prometheus.ValueType, name, help, label string, values map[string]int64) {
		desc := prometheus.NewDesc("shoal_"+name, help, []string{label}, nil)
		for which, value := range values {
			out <- prometheus.MustNewConstMetric(desc, kind, float64(value), which)
		}
	}
	reach := map[string]int64{string(api.ReachLoopback): 0, string(api.ReachLocal): 0, string(api.ReachBuddy): 0, string(api.ReachMainline): 0, string(api.ReachPublic): 0}
	reach[string(f.Reachability)] = 1
	shards := map[string]int64{}
	for _, state := range shardStates {
		shards[state] = 0
	}
	for _, held := range f.Shards {
		shards[shardStates[held.State]]++
	}

	by(gauge, "build_info", "The version that runs.", "version", map[string]int64{f.Version: 1})
	by(gauge, "reachability", "From how far away the node can be reached.", "level", reach)
	one(counter, "uploaded_bytes_total", "Bytes sent to other nodes and to browsers.", float64(f.UploadedBytes))
	one(counter, "downloaded_bytes_total", "Bytes received from other nodes.", float64(f.DownloadedBytes))
	by(counter, "dht_bytes_total", "Bytes of DHT datagrams.", "direction", map[string]int64{"in": int64(f.DHT.BytesIn), "out": int64(f.DHT.BytesOut)})
	by(gauge, "peers", "DHT contacts, transfer connections, nodes whose buddy this is, and relayed streams.", "kind", map[string]int64{
		"contact": int64(f.Contacts), "connection": int64(f.Connections), "friend": int64(f.Friends), "relayed": int64(f.Relaying),
	})
	one(gauge, "shares", "Shares that the node offers.", float64(f.Shares))
	by(gauge, "records", "DHT records held for others, the node's own, and those of its own still to be announced.", "kind", map[string]int64{
		"held": int64(f.DHT.Records), "published": int64(f.DHT.Published), "backlog": int64(f.DHT.Backlog),
	})
	one(gauge, "record_bytes", "Memory taken by the DHT records and withdrawals held for others.", float64(f.DHT.RecordBytes))
	one(gauge, "republish_lag_seconds", "For how long the backlog of announcements has not been empty.", f.RepublishLag.Seconds())
	by(gauge, "shards", "Shards on this box.", "state", shards)
	by(gauge, "scatters", "Scatters with a shard on this box, as its last round found them.", "health", map[string]int64{
		"whole": f.Tending.Whole, "degraded": f.Tending.Degraded, "lost": f.Tending.Lost,
	})
	by(counter, "repairs_total", "Shards that this node has rebuilt or mended, and repairs that have failed.", "outcome", map[string]int64{
		"rebuilt": f.Tending.Rebuilt, "mended": f.Tending.Mended, "failed": f.Tending.Failed,
	})
	by(gauge, "store_bytes", "Space given to the group, taken by shards, and left for more.", "kind", map[string]int64{
		"quota": f.Space.Quota, "used": f.Space.Used, "free": f.Space.Free,
	})
	one(gauge, "disk_free_bytes", "Free space on the home's file system.", float64(f.DiskFree))
}
