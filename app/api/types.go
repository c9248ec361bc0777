package api

import (
	"io/fs"
	"time"
)

// ShareRequest asks the node to offer files where they lie.
type ShareRequest struct {
	// Paths are absolute. Several make one folder. None means that the content
	// comes with the request, and the node keeps it in its home.
	Paths []Text `json:"paths,omitempty"`
	// Name labels the link. The default is the real name of the path.
	Name Text `json:"name,omitempty"`
	// Exclude holds globs of entries to leave out.
	Exclude []Text `json:"exclude,omitempty"`
	// All also shares what file managers and file systems have put into the folders, such as .DS_Store.
	All bool `json:"all,omitempty"`
	// Salted decides whether the ID can be worked out from the content alone.
	// Nil salts shares under 1 MiB that are not public.
	Salted *bool `json:"salted,omitempty"`
	// ExpireSeconds removes the share after so long. Zero keeps it.
	ExpireSeconds float64 `json:"expire_seconds,omitempty"`
	// Public lets anyone find the share by search, and so read it. Sharing the same
	// paths again takes the earlier share out of the search.
	Public bool `json:"public,omitempty"`
	// Scatter also puts the share on the group's boxes, with a code such as "4/6"
	// or with ScatterAuto. The call then returns once every shard is stored.
	Scatter string `json:"scatter,omitempty"`
	// NewLink gives the bytes a link that nobody has had, and that later shares of
	// them keep. Earlier links work until they are removed.
	NewLink bool `json:"new_link,omitempty"`
}

// Share is a file or folder that the node offers.
type Share struct {
	ID      string     `json:"id"`
	Key     string     `json:"key"`
	Link    string     `json:"link"`
	Name    Text       `json:"name"`
	Size    int64      `json:"size"`
	Files   int        `json:"files"`
	State   ShareState `json:"state"`
	Paths   []Text     `json:"paths"`
	Expires time.Time  `json:"expires,omitzero"`
	Public  bool       `json:"public"`
	// Exclude holds the globs with which it was shared, and Salted is set if this home has salted its ID.
	Exclude []Text `json:"exclude,omitempty"`
	Salted  bool   `json:"salted,omitempty"`
	// All is set if it was shared with ShareRequest.All.
	All bool `json:"all,omitempty"`
	// Away says that its files are missing or changed because their disk is not connected.
	Away bool `json:"away,omitempty"`
	// SentBytes is how much of it others have fetched from this node.
	SentBytes int64 `json:"sent_bytes"`
	// Scatter is the code, such as "4/6", with which this node has scattered it.
	Scatter string `json:"scatter,omitempty"`
}

// ShareState says whether a share's files still are what was shared.
type ShareState string

// The states of a share.
const (
	ShareSeeding   ShareState = "seeding"
	ShareChecking  ShareState = "checking" // its files were touched and are being compared
	SharePartial   ShareState = "partial"  // only some of its entries were downloaded
	ShareChanged   ShareState = "changed"
	ShareMissing   ShareState = "missing"
	ShareSuspended ShareState = "suspended" // the home has left the private group in which it was served
)

// ShareResult describes a share that has been hashed and announced.
type ShareResult struct {
	Share
	Reachability Reachability `json:"reachability"`
	Skipped      []Skipped    `json:"skipped"`
	// Clutter counts the entries that were left out for lack of ShareRequest.All.
	Clutter int `json:"clutter,omitempty"`
	// Offline says that the machine has no network.
	Offline bool `json:"offline,omitempty"`
	// Unlisted is how many files of a public folder cannot be found by their own names.
	Unlisted int `json:"unlisted,omitempty"`
	// NoLongerPublic is how many earlier shares of the same paths have left the search.
	NoLongerPublic int `json:"no_longer_public,omitempty"`
	// EarlierLink is set if the link that these bytes had before had ended.
	EarlierLink LinkHistory `json:"earlier_link,omitempty"`
	// OtherLinks holds, after NewLink, the IDs under which the same paths are still served.
	OtherLinks []string `json:"other_links,omitempty"`
	// Outlook is empty for a scattered share, whose boxes count in place of this node.
	Outlook
}

// Skipped names an entry that was left out, and why.
type Skipped struct {
	Path   Text   `json:"path"`
	Reason string `json:"reason"`
}

// Renamed names an entry that was not written under its own name.
type Renamed struct {
	Path Text `json:"path"`
	To   Text `json:"to"`
	// Reason is set if the name could have been held, and was changed because it would mislead.
	Reason string `json:"reason,omitempty"`
}

// Reachability says from how far away the node's addresses can be used.
type Reachability string

// The degrees of reachability.
const (
	ReachLoopback Reachability = "loopback" // this machine only
	ReachLocal    Reachability = "local"    // the local network only
	ReachBuddy    Reachability = "buddy"    // behind a router, and reached through another node
	ReachMainline Reachability = "mainline" // behind a router or firewall, and called through the Mainline DHT
	ReachPublic   Reachability = "public"   // dialled from anywhere, as a call or a port mapping has shown
)

// MainlineState says whether others can call the node through the Mainline DHT.
type MainlineState string

// The states of a node on Mainline.
const (
	MainlineOff        MainlineState = "off"
	MainlineConnecting MainlineState = "connecting"
	MainlineSilent     MainlineState = "silent" // it does not answer
	MainlineIdle       MainlineState = "idle"   // it answers, and the node has nothing to be called for
	MainlineReady      MainlineState = "ready"  // it has stored the node's contact record
)

// Outlook says what helps or hinders a link's holder who is on another network.
type Outlook struct {
	Mainline MainlineState `json:"mainline,omitempty"`
	// SymmetricNAT says that the router is of a kind that a caller behind another such cannot get through.
	SymmetricNAT bool `json:"symmetric_nat,omitempty"`
	// IPv6Only says that the node can be called over IPv6 alone.
	IPv6Only bool `json:"ipv6_only,omitempty"`
	// Untested says that the node has a public address, to which nobody has tried to connect.
	Untested bool `json:"untested,omitempty"`
}

// FetchRequest asks the node to download a share.
type FetchRequest struct {
	// Link is a link as pasted, an ID, sha1:HEX, blake3:HEX, or the number of a row
	// of the last search.
	Link string `json:"link"`
	// Dir is the absolute folder that receives the share. Streaming ignores it.
	Dir Text `json:"dir,omitempty"`
	// Only holds globs of the entries to fetch. None means all.
	Only []Text `json:"only,omitempty"`
	// Pick holds the paths of further entries to fetch, taken letter for letter.
	Pick []Text `json:"pick,omitempty"`
	// Size, unless nil, is what the chosen files are claimed to add up to, as by a
	// search result. The fetch is refused if they do not.
	Size *int64 `json:"size,omitempty"`
	// KeepBoth adds a number to the name if something else has it, as in "notes (2).txt".
	KeepBoth bool `json:"keep_both,omitempty"`
	// Name is the copy's name in Dir, in place of the one that the link gives.
	Name Text `json:"name,omitempty"`
	// Update replaces files at the destination that differ.
	Update bool `json:"update,omitempty"`
	// Delete, with Update, then removes from the copy what the share does not have.
	Delete bool `json:"delete,omitempty"`
	// SkipUnavailable keeps the files that can be had, and lists the others in Skipped.
	SkipUnavailable bool `json:"skip_unavailable,omitempty"`
	// DryRun changes nothing, and lists in the result's Changes what a fetch would.
	DryRun bool `json:"dry_run,omitempty"`
	// Seed serves the share on once it has arrived.
	Seed bool `json:"seed,omitempty"`
	// TimeoutSeconds bounds the time without progress. Zero means 60.
	TimeoutSeconds float64 `json:"timeout_seconds,omitempty"`
	// Umask, unless nil, decides the modes of new files and folders in place of the
	// node's umask. If it is nil, Client fills in that of its own process.
	Umask *fs.FileMode `json:"umask,omitempty"`
}

// FetchResult describes a finished download.
type FetchResult struct {
	ID   string `json:"id"`
	Path Text   `json:"path"`
	// Size is the size of the files that were asked for.
	Size int64 `json:"size"`
	// ReceivedBytes counts the verified blocks that holders sent in this run.
	ReceivedBytes int64 `json:"received_bytes"`
	// ReusedBytes counts what did not have to cross the network.
	ReusedBytes int64 `json:"reused_bytes"`
	// WireBytes counts all that was read from the network, after compression.
	WireBytes int64 `json:"wire_bytes"`
	// Paths are the kinds of path over which data came.
	Paths []Path `json:"paths"`
	// Sources is how many holders gave data.
	Sources int       `json:"sources"`
	Skipped []Skipped `json:"skipped"`
	Renamed []Renamed `json:"renamed"`
	// Unmatched holds the globs of Only that picked nothing, while others did.
	Unmatched []Text `json:"unmatched,omitempty"`
	// Extra counts the files that an update has left in the copy, though the share does not have them.
	Extra int `json:"extra,omitempty"`
	// Deleted holds the paths that Delete has removed. A folder's ends with a slash.
	Deleted []Text `json:"deleted,omitempty"`
	// Changes is set by a dry run.
	Changes *Changes `json:"changes,omitempty"`
}

// Changes lists what a fetch would do, by paths in the copy. A folder's ends with a slash.
type Changes struct {
	Add     []Text `json:"add"`
	Replace []Text `json:"replace"`
	// Compare holds small files that are packed with one that differs, and may differ themselves.
	Compare []Text `json:"compare"`
	Delete  []Text `json:"delete"`
}

// InspectRequest asks for the entries of a share.
type InspectRequest struct {
	// Link is a link, an ID, or the start of the ID or the name of a share in this home.
	Link string `json:"link"`
	// TimeoutSeconds bounds the time without progress. Zero means 60.
	TimeoutSeconds float64 `json:"timeout_seconds,omitempty"`
}

// Contents lists what a share holds.
type Contents struct {
	ID      string  `json:"id"`
	Name    Text    `json:"name"`
	Size    int64   `json:"size"`
	Files   int     `json:"files"`
	Entries []Entry `json:"entries"`
}

// Entry is a file, folder or symlink of a share. A single file is listed under
// the share's name.
type Entry struct {
	Path       Text      `json:"path"`
	Type       EntryType `json:"type"`
	Size       int64     `json:"size"`
	Executable bool      `json:"executable,omitempty"`
	Target     Text      `json:"target,omitempty"`
}

// EntryType tells files, folders and symlinks apart.
type EntryType string

// The types of entry.
const (
	EntryFile    EntryType = "file"
	EntryFolder  EntryType = "folder"
	EntrySymlink EntryType = "symlink"
)

// Listing is all that a home shares and downloads.
type Listing struct {
	Shares []Share `json:"shares"`
	// Downloads are the unfinished ones, and Finished the last 200 of the others.
	Downloads []Download `json:"downloads"`
	Finished  []Download `json:"finished,omitempty"`
}

// Removed names the share, or the unfinished download, that a node has let go.
type Removed struct {
	ID   string `json:"id"`
	Name Text   `json:"name"`
	// ShardsPending says that no box could be told yet to free its shards.
	ShardsPending bool `json:"shards_pending,omitempty"`
	// LastCopy is set if the removal deletes the only copy that the node knows of.
	LastCopy LastCopy `json:"last_copy,omitempty"`
	// Leftover names the partial downloads that could not be deleted, as their disks are away, with commas between them.
	Leftover Text `json:"leftover,omitempty"`
}

// Verification is the outcome of rehashing what a node holds.
type Verification struct {
	Shares  int      `json:"shares"`
	Shards  int      `json:"shards"`
	Bytes   int64    `json:"bytes"`
	Damaged []Damage `json:"damaged"`
}

// Damage names a file that no longer holds what was shared.
type Damage struct {
	ID     string `json:"id"`
	Name   Text   `json:"name"`
	Path   Text   `json:"path"`
	Reason string `json:"reason"`
}

// Status describes a running node.
type Status struct {
	PID          int          `json:"pid"`
	Version      string       `json:"version"`
	NodeID       string       `json:"node_id"`
	Listen       string       `json:"listen"`
	Addresses    []string     `json:"addresses"`
	Reachability Reachability `json:"reachability"`
	Contacts     int          `json:"contacts"`
	Records      int          `json:"records"`
	// Backlog is how many of its own records the node has still to announce.
	Backlog         int   `json:"backlog"`
	Shares          int   `json:"shares"`
	Connections     int   `json:"connections"`
	StoredBytes     int64 `json:"stored_bytes"`
	UploadedBytes   int64 `json:"uploaded_bytes"`
	DownloadedBytes int64 `json:"downloaded_bytes"`
	// Offline says that the machine has no network.
	Offline bool `json:"offline"`
	// Buddy is the address of the node that passes on calls to this one, if any.
	Buddy string `json:"buddy,omitempty"`
	// PortMapping is the protocol by which the router has opened a port, if it has.
	PortMapping string `json:"port_mapping,omitempty"`
	// DoubleNAT says that the router has no public address, as it is behind another.
	DoubleNAT bool `json:"double_nat,omitempty"`
	// Friends is for how many nodes this one is a buddy, and Relaying how many streams it carries.
	Friends  int `json:"friends"`
	Relaying int `json:"relaying"`
	// GroupDuty is empty unless the node's group needs it to stay.
	GroupDuty GroupDuty `json:"group_duty,omitempty"`
	// NextRepublish is nil while the node publishes nothing.
	NextRepublish *time.Time `json:"next_republish"`
	// HTTP and Metrics are the addresses of the browser gateway and of /metrics, if they are on.
	HTTP    string `json:"http,omitempty"`
	Metrics string `json:"metrics,omitempty"`
	// Background is true for a node that a command started, which leaves when idle.
	Background bool `json:"background"`
	Outlook
	// Warnings are for the user to see.
	Warnings []Warning `json:"warnings,omitempty"`
}

// StopRequest asks a node to end.
type StopRequest struct {
	// Replace says that another node is about to take over the home. Calls that
	// are cut short then fail with CodeReplaced.
	Replace bool `json:"replace,omitempty"`
}

// Peers lists a node's contacts and open connections.
type Peers struct {
	Peers []Peer `json:"peers"`
}

// Peer is a DHT contact or an open transfer connection.
type Peer struct {
	NodeID  string   `json:"node_id"`
	Address string   `json:"address"`
	Kind    PeerKind `json:"kind"`
	// RTTMillis is a contact's round-trip time, if it is known.
	RTTMillis float64 `json:"rtt_ms,omitempty"`
	// Key is the content key that a connection is about.
	Key string `json:"key,omitempty"`
	// Path is the way that a connection has come about.
	Path Path `json:"path,omitempty"`
	// Bytes is how much a connection has carried.
	Bytes int64 `json:"bytes,omitempty"`
}

// PeerKind says how the node knows a peer.
type PeerKind string

// The kinds of peer.
const (
	PeerContact  PeerKind = "contact"
	PeerRelay    PeerKind = "relay" // one end of a stream that this node carries
	PeerUpload   PeerKind = "upload"
	PeerDownload PeerKind = "download"
)

// Progress is a snapshot of long work. It comes a few times a second.
type Progress struct {
	Phase Phase `json:"phase"`
	Done  int64 `json:"done_bytes"`
	// Total is zero while it is not known.
	Total int64 `json:"total_bytes"`
	// Sources is how many holders are connected.
	Sources int `json:"sources"`
	// Path is the worst of the paths to them.
	Path Path `json:"path,omitempty"`
	// Note says in words what the node is trying while nothing moves.
	Note string `json:"note,omitempty"`
	// Results are the best that a search has found so far.
	Results []SearchResult `json:"results,omitempty"`
}

// Phase is a stage of long work.
type Phase string

// The phases of sharing, fetching and verifying.
const (
	PhaseScanning     Phase = "scanning"
	PhaseHashing      Phase = "hashing"
	PhaseAnnouncing   Phase = "announcing"
	PhaseChecksumming Phase = "checksumming"
	PhaseSearching    Phase = "searching"
	PhaseScattering   Phase = "scattering"
	PhaseRepairing    Phase = "repairing"
	PhaseFinding      Phase = "finding"
	PhaseChecking     Phase = "checking"
	PhaseDownloading  Phase = "downloading"
	PhaseSyncing      Phase = "syncing"
)
