// Package settings reads, checks and stores what a user can set on a node.
//
// One table describes every setting. Load lays config.toml, the environment and
// flags over the defaults, and Set edits the file in place. Errors are
// *api.Error in final words.
package settings

import (
	"fmt"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"

	"github.com/shoal/shoal/app/api"
)

// DefaultListen is the one listen address that a node may trade for another
// port when it is taken.
const DefaultListen = ":" + defaultPort

const defaultPort = "7462"

// Settings holds checked values. Addresses are host:port, and "" when unset.
type Settings struct {
	Listen    string
	Announce  string
	Bootstrap []string
	// The limits are in bytes a second. Zero is no limit.
	UploadLimit, DownloadLimit int64
	MaxConnections             int
	API                        string

	LAN, Portmap, Mainline bool
	// MainlineChosen is set if Mainline is not merely the default.
	MainlineChosen  bool
	MainlineRouters []string
	Store           int64
	RepairAfter     time.Duration
	Relay           bool
	RelayStreams    int
	RelayLimit      int64
	Watch           string
	MarkDownloads   bool
	HTTP, Metrics   string
}

// row describes one setting. Its fallback is written as a user would write it.
type row struct {
	key      string
	fallback string
	effect   api.Effect
	field    field
	help     string
}

var table = []row{
	{"listen", DefaultListen, api.EffectRestart, bind(listenAddress, func(s *Settings) *string { return &s.Listen }),
		"TCP and UDP address; port 0 picks one"},
	{"announce", "auto", api.EffectLive, bind(announceAddress, func(s *Settings) *string { return &s.Announce }),
		"address to give to others, as host:port"},
	{"bootstrap", "none", api.EffectLive, bind(addressList, func(s *Settings) *[]string { return &s.Bootstrap }),
		"gateways to the network, as host:port with commas between"},
	{"upload_limit", "none", api.EffectLive, bind(rate, func(s *Settings) *int64 { return &s.UploadLimit }),
		"most bytes to send in a second"},
	{"download_limit", "none", api.EffectLive, bind(rate, func(s *Settings) *int64 { return &s.DownloadLimit }),
		"most bytes to receive in a second"},
	{"max_connections", "200", api.EffectLive, bind(count, func(s *Settings) *int { return &s.MaxConnections }),
		"most transfer connections at once"},
	{"api", "127.0.0.1:0", api.EffectRestart, bind(loopbackAddress, func(s *Settings) *string { return &s.API }),
		"address of the control API, on loopback"},
	{"lan", "true", api.EffectRestart, bind(boolean, func(s *Settings) *bool { return &s.LAN }),
		"discovery on the local network"},
	{"portmap", "true", api.EffectRestart, bind(boolean, func(s *Settings) *bool { return &s.Portmap }),
		"asking the router for a port"},
	{"mainline", "true", api.EffectRestart, bind(boolean, func(s *Settings) *bool { return &s.Mainline }),
		"meeting through the Mainline DHT; in a private group, only if it is set"},
	{"mainline_routers", "dht.transmissionbt.com:6881,dht.libtorrent.org:25401,router.bt.ouinet.work:6881", api.EffectRestart,
		bind(addressList, func(s *Settings) *[]string { return &s.MainlineRouters }),
		"where to enter the Mainline DHT"},
	{"store", "0", api.EffectLive, bind(size, func(s *Settings) *int64 { return &s.Store }),
		"space given to the group; above 0, this node is a box"},
	{"repair_after", "6h", api.EffectLive, bind(duration, func(s *Settings) *time.Duration { return &s.RepairAfter }),
		"how long a shard may be missing before boxes rebuild it"},
	{"relay", "false", api.EffectLive, bind(boolean, func(s *Settings) *bool { return &s.Relay }),
		"carrying other nodes' encrypted streams"},
	{"relay_streams", "32", api.EffectLive, bind(count, func(s *Settings) *int { return &s.RelayStreams }),
		"most streams to relay at once"},
	{"relay_limit", "10MB", api.EffectLive, bind(rate, func(s *Settings) *int64 { return &s.RelayLimit }),
		"most bytes to relay for strangers in a second"},
	{"watch", "none", api.EffectLive, bind(folder, func(s *Settings) *string { return &s.Watch }),
		"folder whose entries are shared as they appear"},
	{"mark_downloads", "true", api.EffectLive, bind(boolean, func(s *Settings) *bool { return &s.MarkDownloads }),
		"marking downloads for SmartScreen and Gatekeeper"},
	{"http", "off", api.EffectLive, bind(optionalAddress, func(s *Settings) *string { return &s.HTTP }),
		"address of the browser gateway"},
	{"metrics", "off", api.EffectLive, bind(optionalAddress, func(s *Settings) *string { return &s.Metrics }),
		"address of the Prometheus metrics"},
}

// Default returns the settings of a node that has been told nothing.
func Default() Settings {
	var s Settings
	for _, r := range table {
		if err := r.field.set(&s, r.fallback); err != nil {
			panic(fmt.Sprintf("settings: the default of %s: %v", r.key, err))
		}
	}
	return s
}

func (r row) variable() string { return "SHOAL_" + strings.ToUpper(r.key) }

func (r row) flag() string { return "--" + strings.ReplaceAll(r.key, "_", "-") }

// normalKey lets a key be spelled as its flag is, or in capitals.
func normalKey(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_")
}

// find returns the row of a key, or an error that names the nearest key.
func find(key string) (row, error) {
	want := normalKey(key)
	nearest, least := "", 0
	for _, r := range table {
		if r.key == want {
			return r, nil
		}
		distance := levenshtein.ComputeDistance(want, r.key)
		if len(want) > 2 && strings.Contains(r.key, want) {
			distance = 1 // "upload" means upload_limit, however many letters are missing.
		}
		if nearest == "" || distance < least {
			nearest, least = r.key, distance
		}
	}
	return row{}, invalid("unknown setting %q; the nearest is %s", key, nearest)
}

// Canonical returns the key as the table spells it.
func Canonical(key string) (string, error) {
	r, err := find(key)
	return r.key, err
}

func invalid(format string, args ...any) error {
	return &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf(format, args...)}
}
